//! The limits beyond which a scene is refused. docs/limits.md lists them.

/// The pixels along one side of a picture.
pub(super) const MAX_SIDE: u32 = 65_536;
/// The pixels of a whole picture.
pub(super) const MAX_PIXELS: u64 = 1 << 29;
/// The samples along one side of a pixel.
pub(super) const MAX_PIXEL_SAMPLES: f32 = 32.0;
/// The width of the pixel filter.
pub(super) const MAX_FILTER_WIDTH: f32 = 16.0;
/// The displays of one picture.
pub(super) const MAX_DISPLAYS: usize = 64;
/// The area of the smallest micropolygon that a scene can ask for, in pixels.
pub(super) const MIN_SHADING_RATE: f32 = 1e-4;
/// Blocks inside blocks.
pub(super) const MAX_BLOCK_DEPTH: usize = 4_096;
/// Archives and instances inside one another.
pub(super) const MAX_ARCHIVE_DEPTH: usize = 32;
/// The requests that one inline archive or object stands for, with those of the ones that it uses.
pub(super) const MAX_EXPANDED_REQUESTS: u64 = 1 << 26;
/// The reads of one frame, from three or more archives deep, whose cost was not known beforehand; unless
/// `Option "limits" "archivereads"` says otherwise.
pub(super) const MAX_NESTED_READS: u64 = 250_000;
/// The memory for the archive files that a frame keeps for reading again. Any more are read from the disk each time.
pub(super) const MAX_KEPT_ARCHIVE_BYTES: usize = 512 << 20;
/// The keys of a motion block.
pub(super) const MAX_MOTION_KEYS: usize = 64;
/// The syntax errors after which a file is taken not to be RIB.
pub(super) const MAX_SYNTAX_ERRORS: usize = 20;
/// Operators and parentheses inside one another in a condition.
pub(super) const MAX_EXPRESSION_DEPTH: usize = 64;
/// The bytes of a text that a condition joins or matches.
pub(super) const MAX_CONDITION_TEXT: usize = 4_096;
/// The times of all the motion blocks that move one object.
pub(super) const MAX_MERGED_KEYS: usize = 256;
/// The planes of `ClippingPlane`.
pub(super) const MAX_CLIPPING_PLANES: usize = 256;
/// The entries of a display's mode.
pub(super) const MAX_OUTPUTS: usize = 256;
/// The folders of a search path.
pub(super) const MAX_SEARCH_FOLDERS: usize = 1_024;
