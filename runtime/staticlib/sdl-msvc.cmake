# How SDL's configuration differs for Microsoft's compiler.
include("${CMAKE_CURRENT_LIST_DIR}/sdl.cmake")

# It knows none of GCC's options. The `cmake` crate also takes away those that would have it optimise.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "/O1")

# The C library is linked in, as for the Rust code, so that a player needs no redistributable.
set(SDL_LIBC ON CACHE BOOL "" FORCE)
set(CMAKE_MSVC_RUNTIME_LIBRARY MultiThreaded)
