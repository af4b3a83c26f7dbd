//! What the user has asked of `sbatch`, in options and in `SBATCH_` variables, where that meets what a job must set.

use std::num::NonZeroUsize;

use crate::{Error, Result};

#[derive(Default)]
pub(super) struct UserOptions {
    /// Those that go to `sbatch` as they are.
    pub others: Vec<String>,
    /// The most tasks at once, from the `%` of `--array`.
    pub throttle: Option<NonZeroUsize>,
    pub dependency: Option<String>,
    /// `sbatch` would wait for each array before the next is submitted, and take a failed task for its own failure.
    pub waits: bool,
    /// It may name several, of which `sbatch` chooses one.
    pub clusters: Option<String>,
    pub warnings: Vec<String>,
}

pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Removes every use of an option that has a value, and gives the last. The long name may be cut down to `shortest`.
fn take(words: &mut Vec<String>, [shortest, long]: [&str; 2], short: Option<&str>) -> Option<String> {
    let (mut value, mut rest) = (None, std::mem::take(words).into_iter());
    while let Some(word) = rest.next() {
        let (name, attached) = match short.and_then(|short| word.strip_prefix(short)) {
            Some(attached) => (long, Some(attached).filter(|attached| !attached.is_empty())),
            None => word.split_once('=').map_or((&*word, None), |(name, attached)| (name, Some(attached))),
        };
        if name.starts_with(shortest) && long.starts_with(name) {
            value = attached.map(String::from).or_else(|| rest.next()).or(Some(String::new()));
        } else {
            words.push(word);
        }
    }
    value
}

impl UserOptions {
    /// As for `sbatch`, an option counts before its variable.
    pub fn read(options: &[String]) -> Result<Self> {
        let mut own = Self { others: options.to_vec(), ..Self::default() };
        let array = take(&mut own.others, ["--ar", "--array"], Some("-a")).or_else(|| variable("SBATCH_ARRAY_INX"));
        match array.as_ref().map(|array| (array, array.split_once('%'))) {
            Some((array, Some((_, most)))) => {
                let bad = |_| Error::new(format_args!("the array \"{array}\" needs a number of tasks after its %"));
                own.throttle = NonZeroUsize::new(most.parse().map_err(bad)?);
            }
            Some((array, None)) => {
                own.warnings
                    .push(format!("the array \"{array}\" is ignored: the job numbers its tasks, and takes only a %"));
            }
            None => {}
        }
        own.dependency = take(&mut own.others, ["--dep", "--dependency"], Some("-d"));
        own.others.retain(|word| !matches!(&**word, "--wait" | "-W"));
        let is_on = |value: String| value.eq_ignore_ascii_case("yes") || value.parse().is_ok_and(|on: i64| on != 0);
        own.waits =
            options.iter().any(|word| matches!(&**word, "--wait" | "-W")) || variable("SBATCH_WAIT").is_some_and(is_on);

        let given = |names, short| take(&mut own.others.clone(), names, short);
        own.clusters = given(["--cluster", "--clusters"], Some("-M")).or_else(|| variable("SBATCH_CLUSTERS"));
        if let Some(export) = given(["--export", "--export"], None).or_else(|| variable("SBATCH_EXPORT")) {
            let is_exported = |name: &str| {
                export.split(',').any(|own| own.eq_ignore_ascii_case("all") || own.split('=').next() == Some(name))
            };
            let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
            let lost = names.filter(|name| name.starts_with("TEXOD_") && !is_exported(name));
            own.warnings
                .extend(lost.map(|name| format!("the tasks will not see {name}, as sbatch does not export it")));
        }
        Ok(own)
    }

    /// The option that makes an array wait for the end of these others, and for what the user has said.
    pub fn dependency_option(&self, others: &[u64]) -> Option<String> {
        let ids: String = others.iter().map(|id| format!(":{id}")).collect();
        // A task finds out for itself whether what it needs is done, so one failed frame holds up no other.
        let ours = (!others.is_empty()).then(|| format!("afterany{ids}"));
        // Slurm cannot mix "or" with "and". The others have waited for it already.
        let users = self.dependency.clone().filter(|users| ours.is_none() || !users.contains('?'));
        let all: Vec<_> = users.into_iter().chain(ours).collect();
        (!all.is_empty()).then(|| format!("--dependency={}", all.join(",")))
    }
}
