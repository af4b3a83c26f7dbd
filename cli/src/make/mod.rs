//! `texod make`: textures from images.

mod arguments;
mod colors;
mod flags;
mod maketx;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, bail, ensure};
use texod::make::{self, MakeKind, MakeOptions, Source, TextureFormat};
use texod::{ByteSize, Lossy, Member, TextureInfo};

use crate::{WrongUse, output};
pub use arguments::respell;

/// Make tiled, prefiltered textures from images
#[derive(clap::Args)]
#[command(
    args_override_self = true,
    version,
    after_help = "\
Examples:
  texod make wood.png -o wood.tod --wrap periodic --colorspace srgb
  texod make aerial.tif --codec jpeg --psnr 38
  texod make paint/*.exr -o textures/ --update
  texod make px.tif nx.tif py.tif ny.tif pz.tif nz.tif --cube -o room.tod
  texod make sky.hdr --latlong --type half -o sky.exr"
)]
pub struct Args {
    /// PNG, JPEG, TIFF, EXR, TGA, BMP, HDR, PFM, PNM or WebP images, or textures
    #[arg(required = true, value_name = "IMAGE")]
    images: Vec<PathBuf>,
    /// The texture to write, or a folder for it [default: beside the image]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flags: flags::Flags,
    #[command(flatten)]
    maketx: maketx::Spellings,
}

impl Args {
    /// The output, unless it is a folder.
    fn output_file(&self) -> Option<&Path> {
        let ends_in_slash = |path: &Path| path.to_string_lossy().ends_with(std::path::is_separator);
        self.output.as_deref().filter(|path| !path.is_dir() && !ends_in_slash(path))
    }
}

/// One texture to make.
struct Job<'a> {
    images: &'a [PathBuf],
    output: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut options = args.flags.options();
    args.maketx.apply(&mut options, args.flags.has_filter(), args.output_file()).map_err(anyhow::Error::msg)?;
    let jobs = jobs(args, &options)?;
    Ok(output::for_each(jobs.iter().enumerate(), |(index, job)| {
        let count = if jobs.len() > 1 { format!("[{}/{}] ", index + 1, jobs.len()) } else { String::new() };
        job.run(&options, &count, args.maketx.runstats)
    }))
}

/// Pairs the images with their outputs, and refuses before any work if one output would destroy another.
fn jobs<'a>(args: &'a Args, options: &MakeOptions) -> anyhow::Result<Vec<Job<'a>>> {
    let file = args.output_file();
    let folder = args.output.as_deref().filter(|_| file.is_none());
    let per_job = match (options.kind, args.images.len()) {
        (Some(MakeKind::Cube), 6) if file.is_some() => 6,
        (Some(MakeKind::Volume), count) if file.is_some() => count,
        (Some(MakeKind::Cube), count @ 2..) if file.is_some() => {
            bail!(WrongUse(format!("a cube map needs six images or one, not {count}")))
        }
        (Some(kind @ (MakeKind::Cube | MakeKind::Volume)), 2..) if folder.is_none() => {
            let advice =
                format!("say -o FILE to make one {kind} texture of these images, or -o FOLDER/ for one of each");
            bail!(WrongUse(advice))
        }
        (_, count @ 2..) if file.is_some() => {
            bail!(WrongUse(format!("{count} images need a folder for -o; end its name with a slash")))
        }
        _ => 1,
    };
    let extension = match options.format {
        Some(TextureFormat::Tiff | TextureFormat::Exr) => "tx",
        _ => "tod",
    };
    let job = |images: &'a [PathBuf]| {
        let beside = images[0].with_extension(extension);
        let in_folder = folder.zip(beside.file_name()).map(|(folder, name)| folder.join(name));
        Job { images, output: file.map(Path::to_owned).or(in_folder).unwrap_or(beside) }
    };
    let jobs: Vec<_> = args.images.chunks(per_job).map(job).collect();

    let mut makers = HashMap::new();
    for job in &jobs {
        if let Some(other) = makers.insert(&job.output, &job.images[0]) {
            bail!("{} and {} would both become {}", other.display(), job.images[0].display(), job.output.display());
        }
    }
    if let Some(folder) = folder {
        std::fs::create_dir_all(folder).with_context(|| format!("{}: cannot make the folder", folder.display()))?;
    }
    Ok(jobs)
}

impl Job<'_> {
    fn run(&self, options: &MakeOptions, count: &str, print_time: bool) -> anyhow::Result<()> {
        self.images.iter().chain(&options.member_images).try_for_each(|image| check_distinct(image, &self.output))?;
        let source = match (self.images, <&[PathBuf; 6]>::try_from(self.images)) {
            ([image], _) => Source::file(image),
            (_, Ok(faces)) if options.kind == Some(MakeKind::Cube) => {
                Source::cube_faces(faces.each_ref().map(Source::file))
            }
            (slices, _) => Source::slices(slices.iter().map(Source::file)),
        };
        let (name, start) = (self.output.display(), Instant::now());
        let made = make::texture_with_progress(
            source,
            &self.output,
            options,
            output::progress(format_args!("{count}{name}")),
        )?;
        if made.up_to_date {
            log::info!("{name}: up to date");
            return Ok(());
        }
        let ([width, height, _], members) = (made.info.size(), made.info.rset.members().len());
        let (bytes, seconds) =
            (self.output.metadata().map_or(0, |metadata| metadata.len()), start.elapsed().as_secs_f64());
        let summary = format!("{name}: {width} x {height}, {members} members, {}, in {seconds:.2} s", ByteSize(bytes));
        if print_time {
            output::print(summary)
        } else {
            log::debug!("{summary}")
        }
        if let Some(lossy) = made.info.lossy {
            output::print(format_args!("{name}: {}", losses(&made.info, lossy, bytes)));
        }
        Ok(())
    }
}

/// What a lossy codec gained and lost, in the whole file and in the finest member.
fn losses(info: &TextureInfo, lossy: Lossy, file_bytes: u64) -> String {
    let trade = |members: &[Member], bytes: u64, psnr: f32| {
        let ratio = members.iter().map(Member::texels).sum::<u128>() as f64 * info.texel_bytes() as f64 / bytes as f64;
        let loss = if psnr.is_finite() { format!("PSNR {psnr:.1} dB") } else { "no loss".into() };
        format!("{}, {ratio:.1}:1, {loss}", ByteSize(bytes))
    };
    let members = info.rset.members();
    let finest = trade(&members[..1], lossy.finest_bytes, lossy.finest_psnr);
    format!("{}; the finest member {finest}", trade(members, file_bytes, lossy.psnr))
}

/// Refuses to write over the file that is being read.
pub fn check_distinct(input: &Path, output: &Path) -> anyhow::Result<()> {
    let same = input.canonicalize().is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output));
    ensure!(!same, "{}: the output would replace its own input; name another with -o", input.display());
    Ok(())
}
