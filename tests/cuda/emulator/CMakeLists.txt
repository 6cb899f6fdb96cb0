# The CUDA sources, unchanged, as a library that can take the GPU's place.
cmake_minimum_required(VERSION 3.20)
project(cuda_emulator LANGUAGES CXX)

set(CSRC ${CMAKE_CURRENT_SOURCE_DIR}/../../../csrc)
file(GLOB kernels CONFIGURE_DEPENDS ${CSRC}/cuda/*.cu)
set_source_files_properties(${kernels} PROPERTIES LANGUAGE CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Jumps between stacks do not go with a shadow stack.
add_compile_options(-O2 -fpeel-loops -g1 -Wall -Wextra -Werror -fno-strict-aliasing -fcf-protection=none -fsanitize=address)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_compile_options(-mfma)  # or each multiply-add would be a library call
endif()
add_link_options(-fsanitize=address)
include_directories(. ${CSRC})

add_library(machine OBJECT threads.cpp runtime.cpp)
set(network ${CSRC}/cuda/network.cu)
list(FILTER kernels EXCLUDE REGEX "/network.cu$")
add_library(other_kernels OBJECT ${kernels})
add_library(emulator MODULE ${network})
target_link_libraries(emulator PRIVATE machine other_kernels)

# The same with one barrier removed, to show that the tests would notice.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CSRC}/cuda/tile.cuh)
file(READ ${CSRC}/cuda/tile.cuh whole)
string(REPLACE "__syncthreads();  // nobody reads either any more" "" broken "${whole}")
file(CONFIGURE OUTPUT broken/cuda/tile.cuh CONTENT "${broken}" @ONLY)
add_library(emulator_without_a_barrier MODULE ${network})
target_include_directories(emulator_without_a_barrier BEFORE PRIVATE ${CMAKE_BINARY_DIR}/broken)
target_link_libraries(emulator_without_a_barrier PRIVATE other_kernels machine)
