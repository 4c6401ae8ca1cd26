cmake_minimum_required(VERSION 3.18...3.31)
project(gmacs LANGUAGES CXX)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
include(third_party/dependencies.cmake)

option(GMACS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

function(add_core name)
  pybind11_add_module(${name} NO_EXTRAS cpp/bindings/module.cpp)
  target_compile_features(${name} PRIVATE cxx_std_17)
  # CppAD needs no library of its own once its debugging is compiled out.
  target_compile_definitions(${name} PRIVATE NDEBUG EIGEN_MPL2_ONLY GMACS_MODULE=${name})
  target_include_directories(${name} PRIVATE cpp)
  target_include_directories(${name} SYSTEM PRIVATE ${CPPAD_INCLUDE_DIR} ${EIGEN_INCLUDE_DIR})
  target_link_libraries(${name} PRIVATE Threads::Threads)
  target_compile_options(${name} PRIVATE $<IF:$<CXX_COMPILER_ID:MSVC>,/bigobj,-O2> ${ARGN})
  if(GMACS_SANITIZE)
    target_compile_options(${name} PRIVATE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${name} DESTINATION gmacs)
endfunction()

# One module runs anywhere; Python takes the other where the processor has AVX2.
add_core(_core)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  if(MSVC)
    add_core(_core_avx2 /arch:AVX2)
  else()
    add_core(_core_avx2 -mavx2 -mfma)
  endif()
endif()

install(DIRECTORY cpp/gmacs DESTINATION gmacs/include)
install(DIRECTORY examples/ DESTINATION gmacs/examples
        FILES_MATCHING PATTERN "*.toml" PATTERN "*.csv"
        PATTERN tmb EXCLUDE PATTERN gmacs_out EXCLUDE PATTERN __pycache__ EXCLUDE)
