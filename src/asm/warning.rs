//! The name of each kind of warning, by which `-A` allows it. Users write these names down, so none may change.

macro_rules! warnings {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Warning {
            $($variant,)*
        }

        impl Warning {
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant),)*];
        }
    };
}

warnings! {
    UnusedLabel "unused-label",
    OldForm "old-form",
    IgnoredText "ignored-text",
    FalseSpace "false-space",
    LegacyEncoding "legacy-encoding",
    EmptyProgram "empty-program",
    OtherDialect "other-dialect",
    BadSymbols "bad-symbols",
    StackComment "stack-comment",
    UnevenStack "uneven-stack",
    StackLeak "stack-leak",
    StackUnderflow "stack-underflow",
    UnbalancedReturn "unbalanced-return",
    RunsIntoData "runs-into-data",
    CallToVariable "call-to-variable",
    RoomOverBytes "room-over-bytes",
    MisplacedPort "misplaced-port",
    NotEmbedded "not-embedded",
    PartlyInterpreted "partly-interpreted",
    SharedLibc "shared-libc",
    IncompleteListing "incomplete-listing",
    MemoryFault "memory-fault",
}

impl Warning {
    pub const fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Whether it is about how the source is written, rather than about what the program does.
    pub const fn is_about_style(self) -> bool {
        matches!(self, Self::UnusedLabel | Self::OldForm)
    }
}
