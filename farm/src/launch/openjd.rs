//! Tasks as a job template of Open Job Description.

use std::path::Path;

use serde_json::{Value, json};

use super::{TASK_COMMAND, text_of};
use crate::{Job, Result, store};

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
        // Paths are the values of parameters, in which `{{` means nothing.
        let parameter = |name: &str, description: &str, value: &Path| {
            text_of(value)
                .map(|text| json!({ "name": name, "type": "STRING", "description": description, "default": text }))
        };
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
