#include <pybind11/pybind11.h>

#include <string>

#include "kernel.hpp"
#include "machine.hpp"

namespace py = pybind11;
using sbfast::InstructionSet;
using sbfast::bindings::Kernel;
using sbfast::bindings::Machine;
using sbfast::bindings::Products;

namespace {

constexpr const char* kSetNames[] = {"baseline", "avx2", "avx512"};

int best_set() { return static_cast<int>(sbfast::best_instruction_set()); }

InstructionSet set_named(const std::string& name) {
  for (int set = 0; set <= best_set(); ++set) {
    if (name == kSetNames[set] || (name.empty() && set == best_set())) {
      return static_cast<InstructionSet>(set);
    }
  }
  throw py::value_error("instruction_set must be one of instruction_sets()");
}

template <class Class>
bool evaluate(Class& self, PyObject* const* arguments, Py_ssize_t count) {
  if (count != 5 && count != 6) throw py::type_error("evaluate takes five or six arguments");
  return self.evaluate(arguments[0], arguments[1], arguments[2], arguments[3],
                       py::handle(arguments[4]).cast<int>(), count == 6 && arguments[5] == Py_True);
}

bool weighted(Machine& self, PyObject* const* arguments, Py_ssize_t count) {
  if (count != 4) throw py::type_error("weighted takes four arguments");
  return self.weighted(arguments[0], arguments[1], arguments[2], arguments[3]);
}

// A method without pybind11's dispatch, which takes as long as a hundred small items.
template <class Class, auto method>
PyObject* call(PyObject* self, PyObject* const* arguments, Py_ssize_t count) {
  try {
    Class& own = *static_cast<Class*>(PyCapsule_GetPointer(self, nullptr));
    return PyBool_FromLong(method(own, arguments, count));
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const std::invalid_argument& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_TypeError, error.what());
  }
  return nullptr;
}

template <auto method, class Class>
void define_direct(py::class_<Class>& owner, const char* name) {
  static PyMethodDef definition{
      name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(call<Class, method>)),
      METH_FASTCALL, nullptr};
  owner.def_property_readonly(name, [](py::handle self) {
    const py::capsule kept(&self.cast<Class&>(), nullptr, [](PyObject* capsule) {
      Py_XDECREF(static_cast<PyObject*>(PyCapsule_GetContext(capsule)));
    });
    PyCapsule_SetContext(kept.ptr(), self.inc_ref().ptr());
    return py::reinterpret_steal<py::object>(PyCFunction_New(&definition, kept.ptr()));
  });
}

}  // namespace

PYBIND11_MODULE(_stiffness, module) {
  module.def("instruction_sets", [] {
    py::list names;
    for (int set = 0; set <= best_set(); ++set) names.append(kSetNames[set]);
    return names;
  });
  py::class_<Products>(module, "Products").def("times", &Products::times);
  py::class_<Kernel> kernel(module, "Kernel");
  kernel
      .def(py::init([](py::handle linkage, bool jacobian, const std::string& set) {
             return std::make_unique<Kernel>(linkage, jacobian, set_named(set));
           }),
           py::arg("linkage"), py::arg("jacobian"), py::arg("instruction_set") = "")
      .def_property_readonly("entries", &Kernel::entries)
      .def("linearised", &Kernel::linearised, py::keep_alive<0, 1>())
      .def("solve", &Kernel::solve)
      .def("structure", &Kernel::structure)
      .def("products", &Kernel::products)
      .def("assemble", &Kernel::assemble);
  define_direct<evaluate<Kernel>>(kernel, "evaluate");
  py::class_<Machine> machine(module, "Machine");
  machine
      .def(py::init([](py::handle program, const std::string& set) {
             return std::make_unique<Machine>(program, set_named(set));
           }),
           py::arg("program"), py::arg("instruction_set") = "")
      .def_property_readonly("entries", &Machine::entries)
      .def("solve", &Machine::solve)
      .def("structure", &Machine::structure);
  define_direct<evaluate<Machine>>(machine, "evaluate");
  define_direct<weighted>(machine, "weighted");
}
