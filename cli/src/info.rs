//! `texod info`: the description of a texture or an image, as text or JSON.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::{Map, Value, json};
use texod::image::ImageSpec;
use texod::inspect::StoredTexture;
use texod::make::TextureFormat;
use texod::{Alpha, ByteSize, CubeLayout, Kind, Member, UpAxis, Window};

use crate::output;

/// Describe a texture or an image
#[derive(clap::Args)]
#[command(after_help = "Example:\n  texod info wood.tod --json")]
pub struct Args {
    /// Textures, or plain images
    #[arg(required = true, value_name = "TEXTURE")]
    textures: Vec<PathBuf>,
    /// Print a JSON object for each file
    #[arg(long)]
    json: bool,
    /// List the members in the text too
    #[arg(long)]
    members: bool,
}

pub fn run(args: &Args) -> ExitCode {
    output::for_each(&args.textures, |path| {
        let mut facts = describe(path)?;
        facts.retain(|_, value| !value.is_null());
        match args.json {
            true => output::print_json(&format!("{:#}", Value::Object(facts))),
            false => output::print(as_text(&facts, args.members)?.trim_end()),
        }
        Ok(())
    })
}

fn describe(path: &Path) -> anyhow::Result<Map<String, Value>> {
    let texture = StoredTexture::open_if_tiled(path)?;
    let spec = texture.as_ref().map_or_else(|| ImageSpec::read(path), |texture| Ok(texture.info().into()))?;
    let head = json!({
        "file": path.to_string_lossy(),
        "format": texture.as_ref().map_or("image", |texture| texture.format().name()),
        "file_bytes": path.metadata()?.len(),
    });
    let metadata =
        json!({ "metadata": Map::from_iter(spec.metadata.iter().map(|(name, text)| (name.clone(), json!(text)))) });
    let parts = [head, pixel_facts(&spec), texture.as_ref().map_or(Value::Null, texture_facts), metadata];
    Ok(parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect())
}

fn pixel_facts(spec: &ImageSpec) -> Value {
    let window =
        |Window { origin, size }| json!({ "x": origin[0], "y": origin[1], "width": size[0], "height": size[1] });
    json!({
        "width": spec.size[0],
        "height": spec.size[1],
        "depth": spec.size[2],
        "channels": spec.channels,
        "channel_names": (0..spec.channels).map(|channel| spec.channel_name(channel)).collect::<Vec<_>>(),
        "type": spec.texel_type.name(),
        "alpha": match spec.alpha {
            Alpha::Straight(_) => "straight",
            Alpha::Premultiplied(_) => "premultiplied",
            _ => "none",
        },
        "alpha_channel": spec.alpha.channel(),
        "data_window": (spec.display_window.is_some() || spec.data_origin != [0, 0]).then(|| window(spec.data_window())),
        "display_window": spec.display_window.map(window),
        "world_to_camera": spec.world_to_camera.map(|matrix| numbers(&matrix)),
        "world_to_screen": spec.world_to_screen.map(|matrix| numbers(&matrix)),
    })
}

fn texture_facts(texture: &StoredTexture) -> Value {
    let info = texture.info();
    let axes = if info.kind == Kind::Volume { 3 } else { 2 };
    let cube = if let Kind::Cube { layout, fov } = info.kind { Some((layout, fov)) } else { None };
    let member = |member: &Member| {
        let [level, size, tile_size] = [member.level().map(u32::from), member.size(), member.tile_size()];
        let tiles = member.tile_numbers().len();
        json!({ "level": level[..axes], "size": size[..axes], "tile_size": tile_size[..axes], "tiles": tiles })
    };
    let texels: u128 = info.rset.members().iter().map(Member::texels).sum();
    json!({
        "kind": info.kind.name(),
        "cube_layout": cube.map(|(layout, _)| if layout == CubeLayout::RenderMan { "renderman" } else { "openexr" }),
        "cube_fov": cube.map(|(_, fov)| number(fov)),
        "border_samples": info.border_samples.then_some(true),
        "up": info.up.map(|up| if up == UpAxis::Z { "z" } else { "y" }),
        "wrap": info.wrap.map(|wrap| wrap.name())[..axes],
        "colorspace": info.color_space.name(),
        "average": info.average.as_deref().map(numbers),
        "pattern": info.rset.pattern().map_or("other", |pattern| pattern.name()),
        "members": info.rset.members().iter().map(member).collect::<Vec<_>>(),
        "tile_size": info.rset.members()[0].tile_size()[..axes],
        "tiles": info.rset.tile_count(),
        "texel_bytes": u64::try_from(texels * info.texel_bytes() as u128).ok(),
        "codec": (texture.format() == TextureFormat::Tod).then(|| info.lossy.map(|lossy| lossy.codec).unwrap_or_default().name()),
        "psnr": info.lossy.map(|lossy| decibels(lossy.psnr)),
        "finest_psnr": info.lossy.map(|lossy| decibels(lossy.finest_psnr)),
        "content_hash": info.content_hash.map(|hash| format!("{hash:032x}")),
    })
}

/// With the digits of the float, not of the double that it widens to.
fn number(value: f32) -> Value {
    json!(value.to_string().parse::<f64>().ok())
}

/// Null where nothing was lost.
fn decibels(psnr: f32) -> Value {
    number((psnr * 100.0).round() / 100.0)
}

fn numbers(values: &[f32]) -> Value {
    values.iter().copied().map(number).collect()
}

fn as_text(facts: &Map<String, Value>, list_members: bool) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    for (name, value) in facts {
        let label = name.replace('_', " ");
        match (name.as_str(), value) {
            ("file", _) => writeln!(text, "{}", words(value))?,
            ("height" | "depth", _) => {}
            ("width", _) => {
                let depth = if facts["depth"] == 1 { String::new() } else { format!(" x {}", facts["depth"]) };
                writeln!(text, "  {:<16} {value} x {}{depth}", "size", facts["height"])?;
            }
            ("file_bytes" | "texel_bytes", Value::Number(bytes)) => {
                writeln!(text, "  {label:<16} {}", ByteSize(bytes.as_u64().unwrap_or_default()))?;
            }
            ("members", Value::Array(members)) => {
                writeln!(text, "  {label:<16} {}", members.len())?;
                members
                    .iter()
                    .filter(|_| list_members)
                    .try_for_each(|member| writeln!(text, "    {}", words(member)))?;
            }
            ("metadata", Value::Object(entries)) => {
                entries.iter().try_for_each(|(name, value)| writeln!(text, "  {name:<16} {}", words(value)))?;
            }
            _ => writeln!(text, "  {label:<16} {}", words(value))?,
        }
    }
    Ok(text)
}

fn words(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(values) => values.iter().map(words).collect::<Vec<_>>().join(" "),
        Value::Object(entries) => {
            let entry = |(name, value): (&String, _)| format!("{} {}", name.replace('_', " "), words(value));
            entries.iter().map(entry).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
