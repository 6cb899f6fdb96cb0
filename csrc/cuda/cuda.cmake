# Adds the CUDA kernels to the module, if they are wanted.
string(TOUPPER "${CROM_CUDA}" wanted)
if(NOT wanted)
  return()
endif()
find_program(CROM_NVCC NAMES $ENV{CUDACXX} nvcc HINTS ENV CUDA_HOME ENV CUDA_PATH
  PATHS /usr/local/cuda PATH_SUFFIXES bin)
if(CROM_NVCC)
  execute_process(COMMAND "${CROM_NVCC}" --version OUTPUT_VARIABLE banner)
  string(REGEX MATCH "release ([0-9.]+)" banner "${banner}")
endif()
if(NOT CROM_NVCC OR CMAKE_MATCH_1 VERSION_LESS 11.8)
  if(NOT wanted STREQUAL AUTO)
    message(FATAL_ERROR "CROM_CUDA is ${CROM_CUDA}, but no nvcc of version 11.8 or newer was found.")
  endif()
  message(STATUS "No nvcc of version 11.8 or newer: building without CUDA.")
  return()
endif()

# An nvcc may reject the host's compiler or its headers, and enable_language would then be fatal.
set(trial "${CMAKE_CURRENT_BINARY_DIR}/nvcc_trial")
file(WRITE "${trial}.cu" "#include <cmath>\n#include <functional>\n__global__ void kernel() {}\n")
set(host "$ENV{CUDAHOSTCXX}")
if(CMAKE_CUDA_HOST_COMPILER)
  set(host "${CMAKE_CUDA_HOST_COMPILER}")
endif()
list(TRANSFORM host PREPEND -ccbin=)
execute_process(COMMAND "${CROM_NVCC}" ${host} -std=c++17 -arch=sm_75 -c "${trial}.cu" -o "${trial}.o"
  RESULT_VARIABLE failed OUTPUT_VARIABLE said ERROR_VARIABLE said)
if(failed)
  set(fault "${CROM_NVCC} cannot compile. Name a host compiler that it takes in CUDAHOSTCXX.\n${said}")
  if(NOT wanted STREQUAL AUTO)
    message(FATAL_ERROR "${fault}")
  endif()
  message(WARNING "Building without CUDA, since ${fault}")
  return()
endif()

set(architectures 75 80 89 90)
list(TRANSFORM architectures APPEND -real OUTPUT_VARIABLE CMAKE_CUDA_ARCHITECTURES)
list(APPEND CMAKE_CUDA_ARCHITECTURES 90-virtual)  # PTX, for later GPUs
set(CMAKE_CUDA_COMPILER "${CROM_NVCC}")
set(CMAKE_CUDA_RUNTIME_LIBRARY Static)
enable_language(CUDA)

file(GLOB cuda_sources CONFIGURE_DEPENDS csrc/cuda/*.cu)
add_library(crom_cuda STATIC ${cuda_sources})
set_target_properties(crom_cuda PROPERTIES CUDA_STANDARD 17 CUDA_VISIBILITY_PRESET hidden)
target_compile_options(crom_cuda PRIVATE --threads=2
  "$<$<BOOL:${CROM_WERROR}>:-Werror=all-warnings;-Xptxas=-warn-spills,-Werror>")
list(JOIN architectures "," listed)
set_source_files_properties(csrc/bindings/cuda.cpp PROPERTIES
  COMPILE_DEFINITIONS "CROM_CUDA_ARCHITECTURES=${listed}")
target_link_libraries(core PRIVATE crom_cuda)
