//! The machine to compile for, and Cranelift's settings for it.

use super::CodegenError;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::Triple;

#[derive(Clone, Debug)]
pub struct Platform {
    pub triple: Triple,
    /// `native`, or one of Cranelift's presets. The default is the baseline.
    pub cpu: Option<String>,
}

impl Platform {
    pub(super) fn isa(&self, unwinds: bool) -> Result<OwnedTargetIsa, CodegenError> {
        let flag = |on: bool| if on { "true" } else { "false" };
        let mut flags = settings::builder();
        // `enable_alias_analysis` is not set here, because Cranelift 0.135 never reads it. See `glue::in_state`.
        for (name, value) in [
            // The IR's passes have optimised already. Cranelift's optimiser would undo the choices of `lower`, and is
            // slow.
            ("opt_level", "none"),
            // The pinned register holds the address of the state.
            ("enable_pinned_reg", "true"),
            // All callees are in the image, so relative addressing already makes the code position-independent.
            // Cranelift's PIC mode would add a global offset table.
            ("is_pic", "false"),
            ("enable_verifier", flag(cfg!(debug_assertions))),
            // Tail calls need frame pointers, and so do backtraces.
            ("preserve_frame_pointers", "true"),
            // A routine may have more results than there are registers. Only generated code calls it.
            ("enable_multi_ret_implicit_sret", "true"),
            // Windows commits a stack one page at a time.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", flag(unwinds)),
        ] {
            flags.set(name, value)?;
        }
        let unknown = |error: &dyn std::fmt::Display| {
            CodegenError::Platform(format!("cannot compile for {}: {error}", self.triple))
        };
        let mut builder = isa::lookup(self.triple.clone()).map_err(|error| unknown(&error))?;
        match self.cpu.as_deref() {
            None => {}
            Some("native") if self.triple.architecture == Triple::host().architecture => {
                cranelift_native::infer_native_flags(&mut builder).map_err(|error| unknown(&error))?;
            }
            Some(cpu) => {
                let presets = builder.iter().filter(|setting| setting.kind == settings::SettingKind::Preset);
                let names: Vec<&str> = presets.map(|setting| setting.name).collect();
                if !names.contains(&cpu) || builder.enable(cpu).is_err() {
                    let known = if names.is_empty() {
                        "it has only its baseline".to_owned()
                    } else {
                        format!("try {}", names.join(", "))
                    };
                    return Err(unknown(&format_args!("there is no CPU `{}`; {known}", cpu.escape_debug())));
                }
            }
        }
        builder.finish(settings::Flags::new(flags)).map_err(|error| unknown(&error))
    }
}

#[cfg(test)]
mod tests {
    /// `post_emission` reads what Cranelift's encoder writes, and that encoder is a crate of its own.
    #[test]
    fn every_cranelift_crate_is_pinned_to_one_version() {
        let (lock, manifest) = (include_str!("../../../Cargo.lock"), include_str!("../../../Cargo.toml"));
        let version = cranelift_codegen::VERSION;
        let packages: Vec<&str> = lock.split("\nname = \"").filter(|rest| rest.starts_with("cranelift")).collect();
        assert!(packages.len() > 10, "the lock file lists only {} Cranelift crates", packages.len());
        for (name, rest) in packages.iter().map(|package| package.split_once('"').unwrap()) {
            assert_eq!(rest.lines().nth(1), Some(format!("version = \"{version}\"").as_str()), "{name}");
            let pins =
                |line: &str| line.starts_with(&format!("{name} = ")) && line.contains(&format!("\"={version}\""));
            assert!(manifest.lines().any(pins), "Cargo.toml does not pin {name}");
        }
    }
}
