// What a player has besides the runtime's library.

int uxnc_player_main(int argc, char **argv);

int main(int argc, char **argv) {
    return uxnc_player_main(argc, argv);
}

#ifdef __linux__
// A panic in the runtime aborts, so nothing calls the unwinder that Rust's standard library refers to. The real one
// would tie a game to the glibc of the machine that linked it.
static void never_called(void) {
    __builtin_trap();
}

#define STAND_IN(name) __attribute__((weak, alias("never_called"))) void name(void)

STAND_IN(_Unwind_DeleteException);
STAND_IN(_Unwind_FindEnclosingFunction);
STAND_IN(_Unwind_GetCFA);
STAND_IN(_Unwind_GetDataRelBase);
STAND_IN(_Unwind_GetIP);
STAND_IN(_Unwind_GetIPInfo);
STAND_IN(_Unwind_GetLanguageSpecificData);
STAND_IN(_Unwind_GetRegionStart);
STAND_IN(_Unwind_GetTextRelBase);
STAND_IN(_Unwind_RaiseException);
STAND_IN(_Unwind_Resume);
STAND_IN(_Unwind_SetGR);
STAND_IN(_Unwind_SetIP);
#endif
