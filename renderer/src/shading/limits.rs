//! The bounds that keep a faulty shader from exhausting time, memory or the stack.

/// Bytes in one source file.
pub const FILE_BYTES: u64 = 16 << 20;
/// Files inside files.
pub const INCLUDE_DEPTH: usize = 32;
/// Tokens read or made by the preprocessor for one shader.
pub const TOKENS: usize = 2_000_000;
/// Expressions, statements, macro calls and inlined functions inside one another.
pub const NESTING: usize = 1000;
/// Conditions, loops and functions with an early return inside one another, which the machine runs by recursion.
pub const CONTROL_DEPTH: usize = 200;
/// What reading an include counts for, in tokens: the time that finding its file takes.
pub const INCLUDE_TOKENS: usize = 100;
/// Parameters of one shader.
pub const PARAMETERS: usize = 2048;
/// Elements of an array.
pub const ARRAY_LEN: usize = 16_384;
/// Expressions and operands of one file's shaders, after inlining.
pub const PROGRAM_SIZE: usize = 2_000_000;
/// Floats alive at once, each of which may take a kilobyte in every thread.
pub const REGISTERS: usize = 100_000;
/// Steps of one shader on one grid, unless `Option "limits" "shadersteps"` says otherwise.
pub const STEPS: u64 = 10_000_000;
/// Rays from one point in one call.
pub const RAY_SAMPLES: usize = 16_384;
/// Bytes in one string that a shader builds.
pub const STRING_BYTES: usize = 65_536;
/// Distinct strings in one render, and their bytes together.
pub const STRINGS: (usize, usize) = (1 << 20, 64 << 20);
/// The stack of the compiler's thread: room for `NESTING` in an unoptimised build.
pub const COMPILER_STACK: usize = 64 << 20;
/// Calls of `printf` that one thread passes on for one world.
pub const PRINTED: usize = 10_000;
