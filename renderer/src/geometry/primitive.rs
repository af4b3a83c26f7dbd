//! A primitive: its shape at each motion key, and its variables.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::cluster::ClusterTree;
use super::curves::Curves;
use super::error::{GeometryError, Result};
use super::shape::Shape;
use super::variable::Counts;
use super::{Aabb, Class, Cluster, Face, Kind, Variable, Viewpoint};

/// A primitive in object space. It never changes, and clones share everything.
#[derive(Clone)]
pub struct Primitive(Arc<Shared>);

struct Shared {
    /// The shape at each motion key; all have the same faces.
    keys: Vec<Arc<dyn Shape>>,
    variables: Arc<[Variable]>,
    counts: Counts,
    standard: StandardVariables,
    clusters: OnceLock<ClusterTree>,
}

/// The indices of the variables that the geometry itself gives a meaning.
#[derive(Clone, Copy)]
pub(super) struct StandardVariables {
    pub normal: Option<usize>,
    pub st: Option<usize>,
    pub s: Option<usize>,
    pub t: Option<usize>,
}

impl StandardVariables {
    fn find(variables: &[Variable]) -> Self {
        let find = |name: &str, width: usize| {
            let fits = |v: &Variable| v.declaration.kind != Kind::String && v.declaration.width() == width;
            variables.iter().rposition(|v| v.name == name && fits(v))
        };
        Self { normal: find("N", 3).or(find("Np", 3)), st: find("st", 2), s: find("s", 1), t: find("t", 1) }
    }
}

impl Primitive {
    pub(super) fn new(shape: impl Shape, counts: Counts, variables: Vec<Variable>) -> Result<Self> {
        counts.check(&variables)?;
        Ok(Self::from_keys(vec![Arc::new(shape)], counts, variables.into()))
    }

    fn from_keys(keys: Vec<Arc<dyn Shape>>, counts: Counts, variables: Arc<[Variable]>) -> Self {
        let standard = StandardVariables::find(&variables);
        Self(Arc::new(Shared { keys, variables, counts, standard, clusters: OnceLock::new() }))
    }

    /// Joins the primitives of a motion block, in order of time. The variables are those of the first.
    pub fn deforming(keys: &[Primitive]) -> Result<Self> {
        let (first, later) = keys.split_first().ok_or(GeometryError::KeysDiffer)?;
        let mut shapes = vec![first.0.keys[0].clone()];
        for key in later {
            let shape = key.0.keys[0].clone().following(first.shape());
            shapes.push(shape.ok_or(GeometryError::KeysDiffer)?);
        }
        Ok(Self::from_keys(shapes, first.0.counts, first.0.variables.clone()))
    }

    /// The number of deformation keys: 1 for a rigid primitive.
    pub fn key_count(&self) -> usize {
        self.0.keys.len()
    }

    /// Every variable but the position.
    pub fn variables(&self) -> &[Variable] {
        &self.0.variables
    }

    /// How many elements a variable of this class has on it.
    pub fn elements(&self, class: Class) -> usize {
        self.0.counts.of(class)
    }

    /// Equal for clones of one primitive, and different for all others that exist at the time.
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    /// Whether the faces turn to the viewpoint. Their normals then point at it whatever the orientation.
    pub fn faces_camera(&self) -> bool {
        self.particles(0).is_some() || self.shape().downcast_ref().is_some_and(Curves::faces_camera)
    }

    pub fn face_count(&self) -> usize {
        self.0.keys[0].face_count()
    }

    /// Prepares a face for evaluation. Keep it for all the pieces of the face: this may cost more than a grid does.
    pub fn face(&self, index: u32, viewpoint: Viewpoint) -> Face {
        let forms = self.0.keys.iter().map(|shape| shape.clone().form(index as usize, viewpoint)).collect();
        Face::new(self.clone(), forms)
    }

    /// A box around one face at every key, which is cheap but may be loose.
    pub fn face_bound(&self, index: u32) -> Aabb {
        self.0.keys.iter().fold(Aabb::EMPTY, |sum, shape| sum.union(shape.face_bound(index as usize)))
    }

    /// A box around the primitive at every key. It is empty if there are no faces.
    pub fn bound(&self) -> Aabb {
        let quick = self.0.keys.iter().try_fold(Aabb::EMPTY, |sum, shape| Some(sum.union(shape.quick_bound()?)));
        quick.unwrap_or_else(|| self.cluster_bound(self.root()))
    }

    /// The cluster of all faces.
    pub fn root(&self) -> Cluster {
        Cluster::root(self.face_count())
    }

    /// A box around a cluster at every key.
    pub fn cluster_bound(&self, cluster: Cluster) -> Aabb {
        self.clusters().bound(cluster)
    }

    /// The indices of a cluster's faces.
    pub fn cluster_faces(&self, cluster: Cluster) -> &[u32] {
        self.clusters().faces(cluster)
    }

    fn clusters(&self) -> &ClusterTree {
        self.0.clusters.get_or_init(|| ClusterTree::new(self.face_count(), |face| self.face_bound(face)))
    }

    pub(super) fn shape(&self) -> &dyn Any {
        self.shape_at(0)
    }

    pub(super) fn shape_at(&self, key: usize) -> &dyn Any {
        &*self.0.keys[key]
    }

    pub(super) fn standard(&self) -> StandardVariables {
        self.0.standard
    }
}

impl std::fmt::Debug for Primitive {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Primitive").field("keys", &self.key_count()).finish_non_exhaustive()
    }
}
