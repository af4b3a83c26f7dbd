//! `MakeTexture` and its kin.

use std::path::Path;

use texod::Wrap;
use texod::make::{self, MakeKind, MakeOptions, Source, TextureFormat};

use super::{Interpreter, Outcome};
use crate::display::{make_folder_for, write_deferred};
use crate::rib::Arguments;
use crate::scene::spelled;

impl Interpreter<'_> {
    pub(super) fn texture_request(&mut self, name: &str, args: &mut Arguments) -> Outcome<bool> {
        let (kind, pictures) = match name {
            "MakeTexture" | "MakeBump" => (MakeKind::Plain, 1),
            "MakeLatLongEnvironment" => (MakeKind::LatLong, 1),
            "MakeCubeFaceEnvironment" => (MakeKind::Cube, 6),
            "MakeShadow" => (MakeKind::Shadow, 1),
            _ => return Ok(false),
        };
        let pictures = (0..pictures).map(|_| args.string("the name of a picture")).collect::<Outcome<Vec<_>>>()?;
        let output = &spelled(args.string("the name of the texture")?);
        let mut options = MakeOptions::default();
        (options.kind, options.format, options.update) = (Some(kind), Some(TextureFormat::Tod), true);
        match kind {
            MakeKind::Plain => options.wrap = [Some(wrap(args)?), Some(wrap(args)?), None],
            MakeKind::Cube => options.cube_fov = Some(args.float("the field of view")?),
            _ => {}
        }
        if kind != MakeKind::Shadow && args.at_string() {
            self.check_prefilter(name, args)?;
        }
        self.tally.textures += 1;
        match &self.destination {
            None => return Err("a procedural cannot make a texture".into()),
            Some(destination) if destination.walk.is_some() => self.visit_texture(&pictures, output, options)?,
            // The pictures may be ones that rendering would have written.
            Some(destination) if destination.render.is_none() => return Ok(true),
            Some(_) => self.make_texture(&pictures, output, &options)?,
        }
        Ok(true)
    }

    /// Lookups expect the library's own prefilter, a tent of two texels. The usual filters ask for no other.
    fn check_prefilter(&self, request: &str, args: &mut Arguments) -> Outcome {
        let filter = args.string("the name of a filter")?;
        let widths = args.floats("two widths").unwrap_or([1.0; 2]);
        let widest = match filter {
            "box" => 1.0,
            "triangle" | "gaussian" => 2.0,
            _ => f32::NEG_INFINITY,
        };
        if widths.iter().any(|&width| width > widest) {
            let [s, t] = widths;
            self.warn(format!(
                "the filter \"{filter}\" {s} {t} of {request} is not supported; \"triangle\" 2 2 is used"
            ));
        }
        Ok(())
    }

    fn make_texture(&self, pictures: &[&str], output: &Path, options: &MakeOptions) -> Outcome {
        let (run, paths) = (&self.context.run, &self.context.options.search_paths);
        write_deferred(run);
        let find = |name: &&str| {
            let renamed = run.renamed.find(&spelled(name), || paths.texture_folders());
            let path = renamed
                .or_else(|| paths.find(&paths.texture, name))
                .ok_or_else(|| format!("cannot find the picture \"{name}\""))?;
            Ok(Source::file(path))
        };
        let source = match <[Source; 6]>::try_from(pictures.iter().map(find).collect::<Outcome<Vec<_>>>()?) {
            Ok(faces) => Source::cube_faces(faces),
            Err(mut one) => one.remove(0),
        };
        make_folder_for(output)?;
        let made = run.pool.install(|| make::texture(source, output, options)).map_err(|cause| cause.to_string())?;
        made.warnings.into_iter().for_each(|warning| self.warn(warning));
        run.textures.keep_local(output);
        run.renamed.note_written(output, None);
        Ok(())
    }
}

fn wrap(args: &mut Arguments) -> Outcome<Wrap> {
    let name = args.string("a wrap mode")?;
    Ok(name.parse().map_err(|_| format!("\"{name}\" is not black, clamp, periodic or mirror"))?)
}
