# What an export copies: the FMUs' libraries for this system, and the runtime's sources.
set(shipped crom_fast/base/runtime)
foreach(version 2 3)
  add_library(fmi${version} MODULE csrc/fmi/fmi${version}.cpp)
  target_include_directories(fmi${version} SYSTEM PRIVATE third_party/fmi)
  target_link_libraries(fmi${version} PRIVATE crom_core)
  set_target_properties(fmi${version} PROPERTIES PREFIX "" SUFFIX .library)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(fmi${version} PRIVATE -static-libstdc++ -static-libgcc -s -Wl,--gc-sections
      -Wl,--version-script=${CMAKE_CURRENT_LIST_DIR}/symbols.map)
  elseif(MINGW)
    target_link_options(fmi${version} PRIVATE -static)
  endif()
  install(TARGETS fmi${version} DESTINATION ${shipped})
endforeach()
install(DIRECTORY csrc/ DESTINATION ${shipped}/sources
  REGEX "/(bindings|cuda|seed|fmi.cmake)$" EXCLUDE)
install(DIRECTORY third_party/fmi/ DESTINATION ${shipped}/sources/fmi)
install(FILES LICENSE DESTINATION ${shipped}/sources)
