//! Tasks as a job template of Open Job Description.

use std::path::Path;

use serde_json::{Value, json};

use super::{TASK_COMMAND, text_of};
use crate::error::cannot;
use crate::{Job, Result, store};

/// The specification's limit on a parameter's value.
const LONGEST_VALUE: usize = 1024;

impl Job {
    /// Writes a job template, in the JSON form of the 2023-09 specification. Each stage is a step.
    pub fn write_open_job_description(&self, path: &Path) -> Result<()> {
        let plan = self.publish()?;
        let mut arguments = vec![TASK_COMMAND.to_owned(), "{{Param.Plan}}".into(), "{{Task.Param.Number}}".into()];
        arguments.extend([format!("--threads={}", self.threads), "--verbose".into()]);
        let run =
            |arguments: Value| json!({ "actions": { "onRun": { "command": "{{Param.Program}}", "args": arguments } } });
        let (mut steps, mut last_stage) = (Vec::new(), Vec::new());
        for arrays in self.arrays() {
            let dependencies = std::mem::take(&mut last_stage);
            for tasks in arrays {
                let range = format!("{}-{}", tasks.start, tasks.end - 1);
                let (name, number) =
                    (format!("Tasks {range}"), json!({ "name": "Number", "type": "INT", "range": range }));
                let mut step = json!({
                    "name": name,
                    "parameterSpace": { "taskParameterDefinitions": [number] },
                    "script": run(json!(arguments)),
                });
                if !dependencies.is_empty() {
                    step["dependencies"] = json!(dependencies);
                }
                last_stage.push(json!({ "dependsOn": name }));
                steps.push(step);
            }
        }
        // A template must have a step.
        if steps.is_empty() {
            steps.push(json!({ "name": "Nothing is missing", "script": run(json!(["--version"])) }));
        }
        let template = json!({
            "specificationVersion": "jobtemplate-2023-09",
            "name": self.name(),
            "parameterDefinitions": [
                parameter("Program", "The texod program on the workers", &self.program)?,
                parameter("Plan", "The job's plan, on a file system that the workers share", &plan)?,
            ],
            "steps": steps,
        });
        store::write(path, &[format!("{template:#}\n").as_bytes()])
    }
}

/// Paths are the values of parameters, in which `{{` means nothing.
fn parameter(name: &str, description: &str, path: &Path) -> Result<Value> {
    match text_of(path)? {
        text if text.contains('\r') => {
            Err(cannot("use", path)("a worker would read its carriage return as a line feed"))
        }
        text if text.chars().count() > LONGEST_VALUE => {
            Err(cannot("use", path)(format!("a template's paths have at most {LONGEST_VALUE} characters")))
        }
        text => Ok(json!({ "name": name, "type": "STRING", "description": description, "default": text })),
    }
}
