//! Slurm's commands, run so that the user's own settings for them cannot change their answers.

use std::process::Command;

use crate::{Error, Result};

/// The default `MaxArraySize`, which counts from 0.
const USUAL_ARRAY_SIZE: usize = 1001;

/// `squeue`, `scancel` or `scontrol` for a cluster. Each reads variables that begin with its name. They are meant for
/// what the user types: they filter jobs, change the format, or ask questions.
pub(super) fn command(program: &str, cluster: Option<&str>) -> Command {
    let (mut command, prefix) = (Command::new(program), format!("{}_", program.to_uppercase()));
    let names = std::env::vars_os().map(|(name, _)| name);
    for name in names.filter(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes())) {
        command.env_remove(name);
    }
    command.env_remove("SLURM_JSON").env_remove("SLURM_YAML");
    command.args(cluster.map(|cluster| format!("--clusters={cluster}")));
    command
}

/// What a command prints.
pub(super) fn run(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let ended = command.output().map_err(|cause| Error::new(format_args!("cannot start Slurm's {name}: {cause}")))?;
    match ended.status.success() {
        true => Ok(String::from_utf8_lossy(&ended.stdout).into_owned()),
        false => Err(Error::new(format_args!("{name} failed: {}", String::from_utf8_lossy(&ended.stderr).trim()))),
    }
}

/// The most tasks that the cluster takes in an array, as far as it says. It is 0 where arrays are turned off.
pub(super) fn longest_array(cluster: Option<&str>) -> usize {
    let config = run(command("scontrol", cluster).args(["show", "config"])).unwrap_or_default();
    let value = |name: &str| {
        let mut settings = config.lines().filter_map(|line| line.split_once('='));
        settings.find(|(own, _)| own.trim() == name).map(|(_, value)| value.trim())
    };
    let size = value("MaxArraySize").and_then(|size| size.parse().ok()).unwrap_or(USUAL_ARRAY_SIZE);
    let mut parameters = value("SchedulerParameters").unwrap_or_default().split(',');
    size.min(parameters.find_map(|own| own.strip_prefix("max_array_tasks=")?.parse().ok()).unwrap_or(size))
}
