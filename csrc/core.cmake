# The library crom_core. An exported folder builds it from this file too.
option(CROM_WERROR "Treat warnings as errors" OFF)
option(CROM_PORTABLE "Build no kernels for particular instruction sets" OFF)
set(CROM_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

set(csrc ${CMAKE_CURRENT_LIST_DIR})
include_directories(${csrc})
if(NOT MSVC)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-fno-math-errno;-ffunction-sections>"
    $<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${CROM_WERROR}>>:-Werror>)
endif()
if(CROM_SANITIZE)
  # Optimising the checked code takes longer than it saves in the tests.
  add_compile_options(-fsanitize=${CROM_SANITIZE} -fno-sanitize-recover=all -O0 -g1)
  add_compile_definitions(CROM_SANITIZED)
  add_link_options(-fsanitize=${CROM_SANITIZE})
endif()

find_package(Threads REQUIRED)

set(backends portable)
if(CROM_PORTABLE OR CROM_SANITIZE STREQUAL thread)  # every back end shares out its work alike
  message(STATUS "Building only the portable kernels.")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64|ARM64)$")
  list(APPEND backends neon)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND NOT MSVC)
  list(APPEND backends avx2 avx512)
endif()
set(avx2_flags -mavx2 -mfma)
# GCC 12 warns about the deliberately undefined vectors inside its own AVX-512 intrinsics.
set(avx512_flags -mavx512f -mavx512dq -mfma
  $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized$<SEMICOLON>-Wno-maybe-uninitialized>)
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # There GCC aligns the stack to 16 bytes only, and then spills wider vectors as if they were aligned.
  list(APPEND avx2_flags -Wa,-muse-unaligned-vector-move)
  list(APPEND avx512_flags -Wa,-muse-unaligned-vector-move)
endif()
foreach(isa avx512 avx2 neon)
  if(isa IN_LIST backends)
    add_compile_definitions(CROM_HAS_${isa}=1)
  else()
    add_compile_definitions(CROM_HAS_${isa}=0)
  endif()
endforeach()

file(GLOB kernel_sources CONFIGURE_DEPENDS ${csrc}/*/backend.cpp)
file(GLOB core_sources CONFIGURE_DEPENDS ${csrc}/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/((bindings|fmi|seed)/[^/]*|backend.cpp)$")
add_library(crom_core STATIC ${core_sources})
target_link_libraries(crom_core PUBLIC Threads::Threads)
# Files that are compiled as one share the time that their headers take.
set_target_properties(crom_core PROPERTIES UNITY_BUILD ON)

# Every kernel is compiled once for each instruction set.
foreach(isa ${backends})
  add_library(crom_${isa} OBJECT ${kernel_sources})
  target_compile_options(crom_${isa} PRIVATE ${${isa}_flags})
  target_compile_definitions(crom_${isa} PRIVATE
    CROM_ISA=${isa} CROM_VEC_HEADER="simd/vec_${isa}.hpp")
  target_sources(crom_core PRIVATE $<TARGET_OBJECTS:crom_${isa}>)
endforeach()
