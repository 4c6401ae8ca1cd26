cmake_minimum_required(VERSION 3.19...3.31)
project(gmacs LANGUAGES CXX)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
include(third_party/dependencies.cmake)

option(GMACS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
set(GMACS_PORTABLE_FLAGS "" CACHE STRING "More compiler flags for the module that runs on any processor")

function(add_core name)
  pybind11_add_module(${name} NO_EXTRAS cpp/bindings/module.cpp)
  target_compile_features(${name} PRIVATE cxx_std_17)
  # CppAD needs no library of its own once its debugging is compiled out.
  target_compile_definitions(${name} PRIVATE NDEBUG EIGEN_MPL2_ONLY GMACS_MODULE=${name})
  target_include_directories(${name} PRIVATE cpp)
  target_include_directories(${name} SYSTEM PRIVATE ${CPPAD_INCLUDE_DIR} ${EIGEN_INCLUDE_DIR})
  target_link_libraries(${name} PRIVATE Threads::Threads)
  if(MSVC)
    # The older parser of lambdas fails on generic ones inside templates.
    target_compile_options(${name} PRIVATE /bigobj /permissive- /Zc:lambda /Zc:__cplusplus /utf-8)
    # Without the second, locking a mutex crashes if another package has loaded an older C++ runtime.
    target_compile_definitions(${name} PRIVATE NOMINMAX _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
  else()
    target_compile_options(${name} PRIVATE -O2)
  endif()
  target_compile_options(${name} PRIVATE ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION gmacs)
endfunction()

if(GMACS_SANITIZE)
  # Clang also reports coverage to the fuzzer; see fuzz/README.md. Optimising it takes minutes.
  set(sanitizers -fsanitize=address,undefined $<$<CXX_COMPILER_ID:Clang>:-fsanitize=fuzzer-no-link>)
  # The checks of call types depend on the runtime's version, and atheris brings its own.
  add_core(_core ${sanitizers} -fno-sanitize=vptr $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize=function>
           -fno-sanitize-recover=all -O0 -g1 -D_GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
else()
  # One module runs anywhere; Python takes the other where the processor has AVX2.
  add_core(_core ${GMACS_PORTABLE_FLAGS})
  include(CheckCXXSourceCompiles)
  check_cxx_source_compiles([[
    #if !defined(__x86_64__) && !defined(_M_X64)
    #error
    #endif
    int main() {}]] GMACS_X86_64)
  if(GMACS_X86_64 AND MSVC)
    add_core(_core_avx2 /arch:AVX2)
  elseif(GMACS_X86_64)
    add_core(_core_avx2 -mavx2 -mfma)
  endif()
endif()

install(DIRECTORY cpp/gmacs DESTINATION gmacs/include)
install(DIRECTORY examples/ DESTINATION gmacs/examples
        FILES_MATCHING PATTERN "*.toml" PATTERN "*.csv"
        PATTERN tmb EXCLUDE PATTERN gmacs_out EXCLUDE PATTERN __pycache__ EXCLUDE)
