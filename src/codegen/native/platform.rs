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
        // Cranelift 0.135 never reads `enable_alias_analysis`; see `glue::in_state`.
        for (name, value) in [
            // The IR's passes have done this work. Cranelift would undo the choices of `lower`, and take long over it.
            ("opt_level", "none"),
            // It holds the address of the state.
            ("enable_pinned_reg", "true"),
            // Code names only what is near it, which Cranelift then reaches by distance. Its own kind of independence
            // of position would go through a table of addresses.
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
            flags.set(name, value).map_err(|error| CodegenError::Internal(error.to_string()))?;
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
