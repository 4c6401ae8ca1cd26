// CppAD, set up for any number of callers' threads.
#pragma once

// The most threads that can use tapes at one time. CppAD sizes its tables by this when compiled;
// the value is only meant to be ample.
#define CPPAD_MAX_NUM_THREADS 512
#include <algorithm>
#include <bitset>
#include <cppad/cppad.hpp>
#include <cstddef>
#include <mutex>
#include <stdexcept>

#include "gmacs/math/scalar.hpp"

namespace gmacs {

template <class Base>
struct Structure<CppAD::AD<Base>> {
  static bool is_zero(const CppAD::AD<Base>& x) { return CppAD::IdenticalZero(x); }
};

namespace ad {

using Scalar = CppAD::AD<double>;

// An atomic function is one operation on CppAD's tape, whose derivatives we supply. This base tells
// the tape's optimiser to keep every argument, because our sweeps find them by position.
class Atomic : public CppAD::atomic_four<double> {
 public:
  using Doubles = CppAD::vector<double>;
  using Flags = CppAD::vector<bool>;
  using Types = CppAD::vector<CppAD::ad_type_enum>;

 protected:
  explicit Atomic(const char* name) : CppAD::atomic_four<double>(name) {}

 private:
  bool rev_depend(std::size_t /*call*/, const Flags& /*zero*/, Flags& x,
                  const Flags& /*y*/) override {
    std::fill(x.begin(), x.end(), true);
    return true;
  }
};

// CppAD keeps a recorder and a memory pool for each thread number. A thread takes the lowest free
// number when it first needs one, and gives it back when it ends.
class ThreadNumber {
 public:
  static std::size_t current() {
    static thread_local const ThreadNumber mine;
    return mine.number_;
  }

  ThreadNumber(const ThreadNumber&) = delete;
  ThreadNumber& operator=(const ThreadNumber&) = delete;
  ~ThreadNumber() {
    const std::scoped_lock lock(pool().mutex);
    pool().taken[number_] = false;
  }

 private:
  struct Pool {
    std::mutex mutex;
    std::bitset<CPPAD_MAX_NUM_THREADS> taken;
  };

  static Pool& pool() {
    static auto* shared = new Pool;  // never freed: threads may outlive static destructors
    return *shared;
  }

  ThreadNumber() {
    const std::scoped_lock lock(pool().mutex);
    while (number_ < pool().taken.size() && pool().taken[number_]) ++number_;
    if (number_ == pool().taken.size()) throw std::runtime_error("too many threads at once");
    pool().taken[number_] = true;
  }

  std::size_t number_ = 0;
};

inline void prepare_cppad() {
  CppAD::thread_alloc::parallel_setup(
      CPPAD_MAX_NUM_THREADS, [] { return false; }, ThreadNumber::current);
  CppAD::parallel_ad<double>();
}

}  // namespace ad
}  // namespace gmacs
