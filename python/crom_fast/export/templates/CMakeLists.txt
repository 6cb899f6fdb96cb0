# cmake -S . -B build && cmake --build build && build/example 100
# In your own project: add_subdirectory(THIS_FOLDER), and link to `crom`.
cmake_minimum_required(VERSION 3.20)
project(crom_model LANGUAGES C CXX)

include(sources/core.cmake)
add_library(crom INTERFACE)
target_include_directories(crom INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(crom INTERFACE crom_core)

add_executable(example example.c)
target_link_libraries(example PRIVATE crom)
set_target_properties(example PROPERTIES LINKER_LANGUAGE CXX)
target_compile_definitions(example PRIVATE "MODEL=\"${CMAKE_CURRENT_SOURCE_DIR}/model.bin\"")
