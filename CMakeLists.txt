cmake_minimum_required(VERSION 3.20)
project(crom_fast LANGUAGES CXX)

option(CROM_WERROR "Treat warnings as errors" OFF)
option(CROM_NATIVE_TESTS "Build the core's own tests, not the Python module" OFF)
set(CROM_CUDA AUTO CACHE STRING "Build the CUDA kernels: ON, OFF, or AUTO if nvcc is found")
set(CROM_SANITIZE "" CACHE STRING "Sanitizers for the core's own tests, such as address,undefined")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

include_directories(csrc)
if(NOT MSVC)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-fno-math-errno>"
    $<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${CROM_WERROR}>>:-Werror>)
endif()
if(CROM_SANITIZE)
  add_compile_options(-fsanitize=${CROM_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${CROM_SANITIZE})
endif()

find_package(Threads REQUIRED)
file(GLOB core_sources CONFIGURE_DEPENDS csrc/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "csrc/(bindings/[^/]*|simd/backend.cpp)$")
add_library(crom_core STATIC ${core_sources})
target_link_libraries(crom_core PUBLIC Threads::Threads)

# Compiles every kernel for one instruction set, with the flags that follow its name.
function(add_backend isa)
  add_library(crom_${isa} OBJECT csrc/simd/backend.cpp)
  target_compile_options(crom_${isa} PRIVATE ${ARGN})
  target_compile_definitions(crom_${isa} PRIVATE
    CROM_ISA=${isa} CROM_ISA_NAME="${isa}" CROM_VEC_HEADER="simd/vec_${isa}.hpp")
  target_sources(crom_core PRIVATE $<TARGET_OBJECTS:crom_${isa}>)
  target_compile_definitions(crom_core PRIVATE CROM_HAS_${isa})
endfunction()

add_backend(portable)
if(CROM_SANITIZE STREQUAL thread)
  message(STATUS "Every back end shares out its work alike, so the portable one will do.")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64|ARM64)$")
  add_backend(neon)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND NOT MSVC)
  add_backend(avx2 -mavx2 -mfma)
  # GCC 12 warns about the deliberately undefined vectors inside its own AVX-512 intrinsics.
  add_backend(avx512 -mavx512f -mavx512dq -mfma
    $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized$<SEMICOLON>-Wno-maybe-uninitialized>)
endif()

if(CROM_NATIVE_TESTS)
  file(GLOB test_sources CONFIGURE_DEPENDS tests/native/*.cpp)
  add_executable(core_tests ${test_sources})
  target_link_libraries(core_tests PRIVATE crom_core)
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS csrc/bindings/*.cpp)
  # No link-time optimisation: it could inline one instruction set's code into another's.
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE crom_core)
  include(csrc/cuda/cuda.cmake)
  install(TARGETS _core DESTINATION crom_fast)
endif()
