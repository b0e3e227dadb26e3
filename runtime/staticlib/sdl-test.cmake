# SDL for the window host's unit tests: as it ships, but with virtual joysticks, which it offers only with HIDAPI.
include("${CMAKE_CURRENT_LIST_DIR}/sdl.cmake")
set(SDL_HIDAPI ON CACHE BOOL "" FORCE)
set(SDL_HIDAPI_JOYSTICK OFF CACHE BOOL "" FORCE)
