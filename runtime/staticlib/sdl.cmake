# How SDL is configured for the window runtime: only what a Varvara window uses, with the desktop's libraries loaded
# at run time. The offscreen driver is off so that a missing display is an error rather than an invisible window.
foreach(part
    HAPTIC HIDAPI POWER FILESYSTEM SENSOR LOCALE MISC TEST
    OFFSCREEN VULKAN KMSDRM RPI VIVANTE WAYLAND_QT_TOUCH X11_XSHAPE
    OSS JACK ESD ARTS NAS SNDIO LIBSAMPLERATE RPATH)
  set(SDL_${part} OFF CACHE BOOL "" FORCE)
endforeach()
# SDL would try these ways to draw only after others that the same systems have.
set(HAVE_D3D12_H OFF CACHE BOOL "" FORCE)
set(HAVE_OPENGLES_V1 OFF CACHE BOOL "" FORCE)

if(CMAKE_HOST_WIN32 OR "$ENV{UXNC_CROSS_SYSTEM}" STREQUAL "Windows")
  # Every Windows has Direct3D 9, which SDL tries first, and its own `printf` and `scanf`, which MinGW would replace.
  set(SDL_OPENGL OFF CACHE BOOL "" FORCE)
  set(SDL_OPENGLES OFF CACHE BOOL "" FORCE)
  set(HAVE_D3D11_H OFF CACHE BOOL "" FORCE)
  add_compile_definitions(__USE_MINGW_ANSI_STDIO=0)
endif()

# The window copies opaque 32-bit pixels. For any other kind SDL still has its slow, general routine.
foreach(part YUV RLE BLIT_0 BLIT_1 BLIT_A BLIT_AUTO BLIT_N BLIT_N_RGB565)
  add_compile_definitions(SDL_HAVE_${part}=0)
endforeach()

# The table by which another SDL can be swapped in keeps every function alive. Its header takes no option, so the
# header's own include guard keeps it out.
add_compile_definitions(SDL_dynapi_h_ SDL_DYNAMIC_API=0)

# Every file would read the declarations of AVX, which takes longer than compiling most of them.
add_compile_definitions(SDL_DISABLE_IMMINTRIN_H)

# Some of SDL's names are keywords in C23.
set(CMAKE_C_STANDARD 99)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# An executable holds no path of the machine that built it.
add_compile_options("-ffile-prefix-map=${CMAKE_SOURCE_DIR}=SDL" "-ffile-prefix-map=${CMAKE_BINARY_DIR}=SDL")

if(DEFINED ENV{UXNC_CROSS_SYSTEM})
  set(CMAKE_SYSTEM_NAME $ENV{UXNC_CROSS_SYSTEM})
  set(CMAKE_SYSTEM_PROCESSOR $ENV{UXNC_CROSS_PROCESSOR})
  set(CMAKE_C_COMPILER $ENV{UXNC_CROSS_COMPILER})
  # SDL's project asks for a C++ compiler, but none of the parts that are left on need one.
  set(CMAKE_CXX_COMPILER ${CMAKE_C_COMPILER})
  set(CMAKE_CXX_COMPILER_FORCED ON)

  if(CMAKE_SYSTEM_NAME STREQUAL "Windows")
    string(REGEX REPLACE "gcc$" "windres" CMAKE_RC_COMPILER ${CMAKE_C_COMPILER})
    set(ENV{PKG_CONFIG_LIBDIR} "${CMAKE_BINARY_DIR}")
  else()
    # SDL takes only declarations and file names from the desktop's libraries, and those are the same on every 64-bit
    # Linux. So this machine's own will do, as long as CMake links nothing with them.
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    list(APPEND CMAKE_LIBRARY_PATH "$ENV{UXNC_CROSS_DESKTOP_LIBRARIES}")
    set(headers "-idirafter /usr/include")
    if(DEFINED ENV{UXNC_CROSS_SYSROOT})
      # The older C library's headers go before this machine's, but after the compiler's own.
      execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=include
                      OUTPUT_VARIABLE compilers_headers OUTPUT_STRIP_TRAILING_WHITESPACE)
      string(APPEND headers " -isystem '${compilers_headers}' -isystem '$ENV{UXNC_CROSS_SYSROOT}/usr/include'")
    endif()
    set(CMAKE_C_FLAGS "${CMAKE_C_FLAGS} ${headers}")
  endif()
endif()
