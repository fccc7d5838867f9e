// Borrow the arrays of a named tuple, once their types and shapes are checked.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <initializer_list>
#include <string>

namespace py = pybind11;

inline void require(bool kept, const std::string& what) {
  if (!kept) throw py::value_error(what);
}

// The arrays of a named tuple, borrowed as they are. An empty one that is optional gives null.
struct Fields {
  py::handle owner;

  py::array array(const char* name) const {
    const py::object field = owner.attr(name);
    require(py::isinstance<py::array>(field), std::string(name) + " must be an array");
    return py::reinterpret_borrow<py::array>(field);
  }

  int extent(const char* name, int axis) const {
    const py::array own = array(name);
    require(own.ndim() > axis && own.shape(axis) < (1 << 26), std::string(name) + " is misshapen");
    return static_cast<int>(own.shape(axis));
  }

  template <class Number = double>
  const Number* read(const char* name, std::initializer_list<py::ssize_t> shape,
                     bool optional = false) const {
    const py::array own = array(name);
    if (optional && own.size() == 0) return nullptr;
    require(py::isinstance<py::array_t<Number, py::array::c_style>>(own) &&
                (own.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) &&
                std::equal(shape.begin(), shape.end(), own.shape(), own.shape() + own.ndim()),
            std::string(name) + " has the wrong type or shape");
    return static_cast<const Number*>(own.data());
  }

  template <class Number = double>
  Number* write(const char* name, std::initializer_list<py::ssize_t> shape,
                bool optional = false) const {
    return read<Number>(name, shape, optional) ? static_cast<Number*>(array(name).mutable_data())
                                               : nullptr;
  }
};

template <class Item, class Number = double>
constexpr py::ssize_t kColumns = sizeof(Item) / sizeof(Number);
