# How SDL is configured for the window runtime: only what a Varvara window uses, with the desktop's libraries loaded
# at run time. The offscreen driver is off so that a missing display is an error rather than an invisible window.
foreach(part
    HAPTIC HIDAPI POWER FILESYSTEM SENSOR LOCALE MISC TEST
    OFFSCREEN VULKAN KMSDRM RPI VIVANTE WAYLAND_QT_TOUCH X11_XSHAPE
    OSS JACK ESD ARTS NAS SNDIO LIBSAMPLERATE RPATH)
  set(SDL_${part} OFF CACHE BOOL "" FORCE)
endforeach()
add_compile_definitions(SDL_HAVE_YUV=0 SDL_HAVE_RLE=0 SDL_HAVE_BLIT_N_RGB565=0)

# Some of SDL's names are keywords in C23.
set(CMAKE_C_STANDARD 99)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# An executable holds no path of the machine that built it.
add_compile_options("-ffile-prefix-map=${CMAKE_SOURCE_DIR}=SDL" "-ffile-prefix-map=${CMAKE_BINARY_DIR}=SDL")

if(DEFINED ENV{UXNC_CROSS_SYSTEM})
  set(CMAKE_SYSTEM_NAME $ENV{UXNC_CROSS_SYSTEM})
  set(CMAKE_SYSTEM_PROCESSOR $ENV{UXNC_CROSS_PROCESSOR})
  set(CMAKE_C_COMPILER $ENV{UXNC_CROSS_PREFIX}-gcc)
  # SDL's project asks for a C++ compiler, but none of the parts that are left on need one.
  set(CMAKE_CXX_COMPILER ${CMAKE_C_COMPILER})
  set(CMAKE_CXX_COMPILER_FORCED ON)
  set(CMAKE_RC_COMPILER $ENV{UXNC_CROSS_PREFIX}-windres)
  set(ENV{PKG_CONFIG_LIBDIR} "/usr/lib/$ENV{UXNC_CROSS_PREFIX}/pkgconfig:/usr/share/pkgconfig")
endif()
