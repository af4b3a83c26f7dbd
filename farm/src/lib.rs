//! Splits a texod render into tasks for local processes, Slurm or Open Job Description.
