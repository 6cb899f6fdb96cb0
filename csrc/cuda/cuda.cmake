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
