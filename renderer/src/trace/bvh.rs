//! Trees of boxes, four to a node so that one vector operation tests them all.

use glam::{UVec2, Vec4};
use obvhs::BvhBuildParams;
use obvhs::bvh2::Bvh2;
use smallvec::SmallVec;

use super::beam::Slabs;
use crate::geometry::Aabb;

/// Four boxes, any of which may be empty.
#[derive(Clone, Copy)]
pub(super) struct Boxes {
    /// The least, then the greatest, x, y and z.
    sides: [[Vec4; 3]; 2],
}

impl Boxes {
    pub fn new(boxes: [Aabb; 4]) -> Self {
        let side = |corner: fn(Aabb) -> glam::Vec3| [0, 1, 2].map(|axis| Vec4::from(boxes.map(|b| corner(b)[axis])));
        Self { sides: [side(|b| b.min), side(|b| b.max)] }
    }

    /// A bit for each box that the ray meets within the range, and the distances at which it enters them.
    #[inline(always)]
    pub fn entered(&self, ray: &Slabs, [near, far]: [f32; 2]) -> (u32, Vec4) {
        let plane = |end: usize, axis: usize| {
            (self.sides[end ^ usize::from(ray.flipped[axis])][axis] - ray.origins[end][axis]) * ray.inverse[axis]
        };
        let entry = plane(0, 0).max(plane(0, 1)).max(plane(0, 2).max(Vec4::splat(near)));
        let exit = plane(1, 0).min(plane(1, 1)).min(plane(1, 2).min(Vec4::splat(far)));
        (entry.cmple(exit + exit.abs() * 1e-6).bitmask(), entry)
    }
}

/// Pushes the entered boxes so that the nearest is on top.
#[inline(always)]
pub(super) fn push_in_order<T: Copy, A: smallvec::Array<Item = (f32, T)>>(
    stack: &mut SmallVec<A>,
    (mut mask, entry): (u32, Vec4),
    child: impl Fn(usize) -> T,
) {
    let (base, entry) = (stack.len(), entry.to_array());
    while mask != 0 {
        let lane = mask.trailing_zeros() as usize & 3;
        mask &= mask - 1;
        stack.push((entry[lane], child(lane)));
        let pushed = &mut stack[base..];
        let mut place = pushed.len() - 1;
        while place > 0 && pushed[place - 1].0 < pushed[place].0 {
            pushed.swap(place - 1, place);
            place -= 1;
        }
    }
}

/// Marks a child that is an item and not a node.
const ITEM: u32 = 1 << 31;

struct Node {
    boxes: Boxes,
    children: [u32; 4],
}

#[derive(Default)]
pub(super) struct Bvh {
    /// The root is last.
    nodes: Vec<Node>,
}

impl Bvh {
    /// A tree over any boxes, built by obvhs. Empty and unbounded ones are left out.
    pub fn new(boxes: impl IntoIterator<Item = Aabb>) -> Self {
        let usable = |(bound, _): &(Aabb, u32)| !bound.is_empty() && bound.size().length_squared().is_finite();
        let items: Vec<(Aabb, u32)> = boxes.into_iter().zip(0..).filter(usable).collect();
        let mut tree = Self::default();
        if items.len() <= 4 {
            tree.add_node(items.iter().map(|&(bound, item)| (bound, item | ITEM)));
            return tree;
        }
        let boxes: Vec<_> = items.iter().map(|(b, _)| obvhs::aabb::Aabb::new(b.min.into(), b.max.into())).collect();
        let effort = if items.len() > 100_000 { BvhBuildParams::fastest_build() } else { BvhBuildParams::fast_build() };
        let parameters = BvhBuildParams { max_prims_per_leaf: 1, ..effort };
        tree.widen(&obvhs::bvh2::builder::build_bvh2(&boxes, parameters, &mut Default::default()), &items);
        tree
    }

    /// Merges the binary tree's levels, opening the largest boxes first. It may be very deep, so this does not recurse.
    fn widen(&mut self, binary: &Bvh2, items: &[(Aabb, u32)]) {
        let mut groups = vec![SmallVec::<[usize; 4]>::from_slice(&[0])];
        let mut next = 0;
        while let Some(group) = groups.get_mut(next) {
            let area = |&node: &usize| binary.nodes[node].aabb().half_area();
            while group.len() < 4 {
                let inner = (0..group.len()).filter(|&i| !binary.nodes[group[i]].is_leaf());
                let Some(largest) = inner.max_by(|&a, &b| area(&group[a]).total_cmp(&area(&group[b]))) else { break };
                group[largest] = binary.nodes[group[largest]].first_index as usize;
                group.push(group[largest] + 1);
            }
            let children = group.clone().into_iter().map(|index| {
                let node = &binary.nodes[index];
                let bound = Aabb { min: node.aabb().min.into(), max: node.aabb().max.into() };
                if node.is_leaf() {
                    return (bound, items[binary.primitive_indices[node.first_index as usize] as usize].1 | ITEM);
                }
                groups.push(SmallVec::from_slice(&[index]));
                (bound, groups.len() as u32 - 1)
            });
            self.add_node(children);
            next += 1;
        }
        let last = self.nodes.len() as u32 - 1;
        self.nodes.reverse();
        let inner = self.nodes.iter_mut().flat_map(|node| &mut node.children).filter(|child| **child & ITEM == 0);
        inner.for_each(|child| *child = last - *child);
    }

    /// A tree over the cells of a lattice, which need no sorting. The item of cell (i, j) is `j << 8 | i`.
    pub fn over_lattice(cells: UVec2, cell_bound: &impl Fn(UVec2) -> Aabb) -> Self {
        let mut tree = Self { nodes: Vec::with_capacity(cells.element_product().div_ceil(3) as usize) };
        tree.add_cells(UVec2::ZERO, cells, cell_bound);
        tree
    }

    fn add_cells(&mut self, first: UVec2, size: UVec2, cell_bound: &impl Fn(UVec2) -> Aabb) -> (Aabb, u32) {
        // Both sides are powers of two.
        let parts = UVec2::new(if size.y == 1 { 4 } else { 2 }, if size.x == 1 { 4 } else { 2 }).min(size);
        let (part, mut children) = (size / parts, SmallVec::<[(Aabb, u32); 4]>::new());
        for start in (0..parts.element_product()).map(|i| first + UVec2::new(i % parts.x, i / parts.x) * part) {
            children.push(match part {
                UVec2::ONE => (cell_bound(start), start.y << 8 | start.x | ITEM),
                _ => self.add_cells(start, part, cell_bound),
            });
        }
        let bound = children.iter().fold(Aabb::EMPTY, |sum, child| sum.union(child.0));
        (bound, self.add_node(children))
    }

    fn add_node(&mut self, members: impl IntoIterator<Item = (Aabb, u32)>) -> u32 {
        let (mut boxes, mut children) = ([Aabb::EMPTY; 4], [ITEM; 4]);
        for (lane, member) in members.into_iter().enumerate() {
            (boxes[lane], children[lane]) = member;
        }
        self.nodes.push(Node { boxes: Boxes::new(boxes), children });
        self.nodes.len() as u32 - 1
    }

    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node>()
    }

    /// Visits the items whose boxes the ray enters, roughly nearest first, with the distance at which it does.
    /// `visit` returns the new far end of the range.
    #[inline]
    pub fn traverse(&self, ray: &Slabs, [near, mut far]: [f32; 2], mut visit: impl FnMut(u32, f32) -> f32) {
        let mut stack = SmallVec::<[(f32, u32); 32]>::new();
        let (mut entry, mut child) = (near, self.nodes.len() as u32 - 1);
        loop {
            if child & ITEM != 0 {
                far = visit(child & !ITEM, entry);
            } else {
                let node = &self.nodes[child as usize];
                let (mask, entries) = node.boxes.entered(ray, [near, far]);
                let lowest = |mask: u32| {
                    let lane = mask.trailing_zeros() as usize & 3;
                    (entries.to_array()[lane], node.children[lane])
                };
                // One or two boxes are by far the commonest, and need no sorting on the stack.
                let rest = mask & mask.wrapping_sub(1);
                if mask != 0 && rest & rest.wrapping_sub(1) == 0 {
                    (entry, child) = lowest(mask);
                    if rest != 0 {
                        let mut other = lowest(rest);
                        if other.0 <= entry {
                            (other, (entry, child)) = ((entry, child), other);
                        }
                        stack.push(other);
                    }
                    continue;
                }
                push_in_order(&mut stack, (mask, entries), |lane| node.children[lane]);
            }
            loop {
                let Some(top) = stack.pop() else { return };
                if top.0 <= far {
                    (entry, child) = top;
                    break;
                }
            }
        }
    }
}
