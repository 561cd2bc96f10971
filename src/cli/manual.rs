//! `dump406 manual`: man pages and shell completions, for a package.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write them in
    folder: PathBuf,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let cannot_write = || format!("cannot write in {}", args.folder.display());
    clap_mangen::generate_to(Cli::command(), &args.folder).with_context(cannot_write)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut Cli::command(), "dump406", &args.folder)
            .with_context(cannot_write)?;
    }
    Ok(Outcome::Done)
}
