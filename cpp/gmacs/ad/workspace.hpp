// What the atomic functions of one tape remember between sweeps.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "gmacs/ad/sweeps.hpp"

namespace gmacs::ad {

// A function of (a, x) with its partial derivatives: [i][j] is taken i times in a and j in x.
using Partials = std::array<std::array<double, 4>, 4>;

struct SpecialCall {
  bool of_two = false;  // the gamma distribution function; otherwise the log of the gamma function
  Data at;
  int order = 0;
  std::vector<Partials> partials;
};

// How the vector steps treat derivatives beyond the gradient.
enum class Pass : std::uint8_t {
  whole,
  probing,    // finds the focus: all that depends on the arguments whose change is not zero
  focused,    // first order within the focus; second order gathered, and given out as zero
  releasing,  // as whole, adding to the second order all that was gathered
};

struct Workspace {
  std::shared_ptr<VectorSteps> steps = std::make_shared<VectorSteps>();
  Sweeps sweeps;
  Data gradient_weights;  // those for which sweeps.adjoint[0] holds; empty if it is stale
  std::vector<SpecialCall> special_calls;
  Pass pass = Pass::whole;
  Focus focus;
};

// CppAD's atomic functions are shared by all tapes, so each thread says whose turn it is.
class InWorkspace {
 public:
  explicit InWorkspace(Workspace& workspace) : previous_(std::exchange(pointer(), &workspace)) {}
  InWorkspace(const InWorkspace&) = delete;
  InWorkspace& operator=(const InWorkspace&) = delete;
  ~InWorkspace() { pointer() = previous_; }

  static Workspace& current() {
    require(pointer() != nullptr, "atomic functions need a gmacs::ad::Tape");
    return *pointer();
  }

 private:
  static Workspace*& pointer() {
    static thread_local Workspace* workspace = nullptr;
    return workspace;
  }

  Workspace* previous_;
};

}  // namespace gmacs::ad
