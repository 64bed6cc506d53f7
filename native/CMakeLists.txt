# The one description of the native build. cmake-js drives it, and so does binding.gyp.
cmake_minimum_required(VERSION 3.18)
project(busbar LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
get_filename_component(PACKAGE_ROOT "${PROJECT_SOURCE_DIR}" DIRECTORY)
set(OUTPUT_DIRECTORY "${PACKAGE_ROOT}/build/Release")

find_program(CCACHE ccache)
if(CCACHE)
  # With a base directory, two checkouts of the same source share their cache entries.
  set(CMAKE_CXX_COMPILER_LAUNCHER "${CMAKE_COMMAND}" -E env "CCACHE_BASEDIR=${PACKAGE_ROOT}" "${CCACHE}")
endif()

if(APPLE)
  list(APPEND CMAKE_PREFIX_PATH /opt/homebrew /opt/homebrew/opt/libomp /usr/local/opt/libomp)
endif()
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Eigen3 REQUIRED NO_MODULE)
find_path(SUITESPARSE_INCLUDE klu.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(KLU_LIBRARY klu REQUIRED)
find_library(AMD_LIBRARY amd REQUIRED)

# No -march and no -ffast-math: wider instructions are chosen at run time (runtime/cpu.hpp), and NaN must stay NaN.
add_compile_options(-Wall -Wextra -Wshadow -Wno-psabi -ffp-contract=fast -fno-math-errno -fno-trapping-math)
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE)
if(HAS_LIMITED_RANGE)
  # Complex products by the plain formula. Per-unit values are far from overflow.
  add_compile_options(-fcx-limited-range)
endif()

file(GLOB_RECURSE CORE_SOURCES CONFIGURE_DEPENDS "*.cpp")
list(FILTER CORE_SOURCES EXCLUDE REGEX "/native/binding/")
add_library(busbar_core STATIC ${CORE_SOURCES})
target_include_directories(busbar_core PUBLIC "${PROJECT_SOURCE_DIR}")
target_include_directories(busbar_core SYSTEM PUBLIC "${SUITESPARSE_INCLUDE}")
target_link_libraries(busbar_core PUBLIC OpenMP::OpenMP_CXX Eigen3::Eigen "${KLU_LIBRARY}" "${AMD_LIBRARY}")

file(GLOB_RECURSE BINDING_SOURCES CONFIGURE_DEPENDS "binding/*.cpp")
add_library(busbar MODULE ${BINDING_SOURCES} ${CMAKE_JS_SRC})
set_target_properties(busbar PROPERTIES PREFIX "" SUFFIX ".node" LIBRARY_OUTPUT_DIRECTORY "${OUTPUT_DIRECTORY}")
target_include_directories(busbar SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(busbar PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_DISABLE_DEPRECATED
                           NODE_API_NO_EXTERNAL_BUFFERS_ALLOWED NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
target_link_libraries(busbar PRIVATE busbar_core ${CMAKE_JS_LIB})
if(APPLE)
  target_link_options(busbar PRIVATE -undefined dynamic_lookup)
else()
  # Node unloads an addon when the last worker that uses it ends, while OpenMP's idle threads still run in it.
  target_link_options(busbar PRIVATE "LINKER:-z,nodelete")
endif()

option(BUSBAR_TESTS "Build the C++ unit tests" OFF)
if(BUSBAR_TESTS)
  find_package(GTest REQUIRED)
  file(GLOB_RECURSE TEST_SOURCES CONFIGURE_DEPENDS "${PACKAGE_ROOT}/test/native/*.cpp")
  add_executable(busbar_tests EXCLUDE_FROM_ALL ${TEST_SOURCES})
  set_target_properties(busbar_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${OUTPUT_DIRECTORY}")
  target_include_directories(busbar_tests PRIVATE "${PACKAGE_ROOT}/test/native")
  target_compile_options(busbar_tests PRIVATE -O1)
  target_link_libraries(busbar_tests PRIVATE busbar_core GTest::gtest_main)
endif()
