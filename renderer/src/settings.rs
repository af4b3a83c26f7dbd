//! What the caller decides, as against the scene.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use texod::Window;
use texod::stream::StreamSettings;

/// The settings of a [`Renderer`](crate::Renderer). Start from the default and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The number of rendering threads. 0 gives one for each core, and a few more if they may have to wait for tile
    /// servers. It does not change the picture.
    pub threads: usize,
    /// Where shaders are looked for, after the scene's folder and its search path.
    pub shader_folders: Vec<PathBuf>,
    /// The settings of the texture system, which lives as long as the renderer. Its messages join the renderer's.
    pub textures: texod::Settings,
    /// Whether `Option "limits" "texturememory"` may change the size of the texture cache.
    pub scene_sets_cache: bool,
    /// Caps the resolution of each picture's textures so that their tiles take at most so many bytes, where that shows
    /// least. It changes the picture, but not the size of the cache.
    pub texture_budget: Option<u64>,
    /// In place of the scene's `Hider`.
    pub hider: Option<Hider>,
    /// The frames to render. Worlds that are in no frame are always rendered.
    pub frames: Option<Frames>,
    /// Renders only these pixels, to the same bits as they have in the whole picture. Shadow maps stay whole.
    pub region: Option<Window>,
    /// The file for the scene's last picture, in place of its first display's. With a run of `#` in its name, which
    /// stands for the frame's number, it is the file for every picture. A picture's further displays go beside it:
    /// `depth.exr` becomes `shot.depth.exr` for `shot.png`. A picture that is only a shadow map keeps its name.
    pub output: Option<PathBuf>,
    /// False leaves the pictures to the [`Observer`](crate::Observer) alone. Shadow maps are always written.
    pub write_displays: bool,
    /// Whether the scene may start programs, with `Procedural "RunProgram"` and `System`.
    pub allow_programs: bool,
    /// Whether the commands of `System` get standard error as their standard output, as the caller needs that itself.
    pub commands_print_to_stderr: bool,
    /// Makes every warning an error, so that a scene succeeds only if all that it asks for is done.
    pub strict: bool,
    /// The side of a bucket in pixels, rounded up to a multiple of 16. It does not change the picture.
    pub bucket_size: Option<u32>,
    /// Renders each picture in passes whose lookups never wait, so that the [`Observer`](crate::Observer) gets coarse
    /// buckets at once and sharper ones as tiles arrive. The last pass, and the files, have the same bits as without.
    pub stream: Option<StreamSettings>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threads: 0,
            shader_folders: Vec::new(),
            textures: texod::Settings::default(),
            scene_sets_cache: true,
            texture_budget: None,
            hider: None,
            frames: None,
            region: None,
            output: None,
            write_displays: true,
            allow_programs: false,
            commands_print_to_stderr: false,
            strict: false,
            bucket_size: None,
            stream: None,
        }
    }
}

/// How the surfaces that the camera sees are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hider {
    /// By dicing them into micropolygons.
    Reyes,
    /// By tracing rays from the camera.
    Raytrace,
}

/// Text that does not spell a setting.
#[derive(Clone, Debug, thiserror::Error)]
#[error("expected {0}")]
pub struct ParseSettingError(&'static str);

impl FromStr for Hider {
    type Err = ParseSettingError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "reyes" | "hidden" => Ok(Self::Reyes),
            "raytrace" => Ok(Self::Raytrace),
            _ => Err(ParseSettingError("reyes or raytrace")),
        }
    }
}

/// A choice of frames by number, parsed from text such as `1,4-6,20-` or `1-99:2` (every second one).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frames(Vec<(RangeInclusive<i32>, u32)>);

impl Frames {
    /// Whether it has this frame.
    pub fn contains(&self, frame: i32) -> bool {
        self.0
            .iter()
            .any(|(range, step)| range.contains(&frame) && frame.abs_diff(*range.start()).is_multiple_of(*step))
    }
}

impl FromIterator<i32> for Frames {
    fn from_iter<I: IntoIterator<Item = i32>>(frames: I) -> Self {
        Self(frames.into_iter().map(|frame| (frame..=frame, 1)).collect())
    }
}

impl FromStr for Frames {
    type Err = ParseSettingError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let part = |text: &str| {
            let (range, step) = text.trim().split_once(':').unwrap_or((text.trim(), "1"));
            // A dash at the very start is a sign.
            let dash = range.char_indices().skip(1).find(|&(_, c)| c == '-').map(|(at, _)| at);
            let (first, last) = dash.map_or((range, range), |at| (&range[..at], &range[at + 1..]));
            let (first, last) = (first.parse().ok()?, if last.is_empty() { i32::MAX } else { last.parse().ok()? });
            Some((first..=last, step.parse().ok().filter(|&step| step > 0 && first <= last)?))
        };
        let parts = text.split(',').map(part).collect::<Option<_>>();
        parts.map(Self).ok_or(ParseSettingError("frame numbers such as 7 or 1,4-6,20- or 1-99:2"))
    }
}
