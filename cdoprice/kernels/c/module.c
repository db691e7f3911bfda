/* The Python binding: checks arrays against each kernel's signature and releases the GIL. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

static const KernelSet *active = &kernels_baseline;

/* Fills one argument from `object`. `lengths` holds the axis lengths met so far, by letter. */
static int read_array(PyObject *object, const char *word, size_t rank, ptrdiff_t *lengths,
                      Py_buffer *view, Arg *arg) {
    int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (word[0] < 'a' ? PyBUF_WRITABLE : 0);
    const char *format = word[0] == 'i' || word[0] == 'I' ? "i" : "d";
    if (PyObject_GetBuffer(object, view, flags) < 0) return -1;
    int fits = (size_t)view->ndim == rank && strcmp(view->format, format) == 0;
    for (size_t axis = 0; axis < rank && fits; axis++) {
        int letter = word[axis + 1];
        arg->shape[axis] = view->shape[axis];
        if (lengths[letter] < 0) lengths[letter] = letter <= '9' ? letter - '0' : arg->shape[axis];
        fits = lengths[letter] == arg->shape[axis];
    }
    arg->d = view->buf, arg->i = view->buf;
    if (fits) return 0;
    PyBuffer_Release(view);
    PyErr_Format(PyExc_ValueError, "a kernel's array has the wrong type or shape at '%s'", word);
    return -1;
}

static PyObject *call(Kernel kernel, const char *word, PyObject *const *objects, Py_ssize_t given) {
    Arg args[MAX_ARGS];
    Py_buffer views[MAX_ARGS];
    ptrdiff_t lengths[128];
    int held = 0, status = 0;
    Py_ssize_t at = 0;
    memset(lengths, -1, sizeof lengths);
    for (; *word && at < given && !status; at++) {
        size_t letters = strcspn(word, " ");
        if (word[0] == 'x') {
            args[at].number = PyFloat_AsDouble(objects[at]);
            status = PyErr_Occurred() ? -1 : 0;
        } else {
            status = read_array(objects[at], word, letters - 1, lengths, views + held, args + at);
            held += !status;
        }
        word += letters + (word[letters] == ' ');
    }
    if (!status && (*word || at < given)) {
        PyErr_SetString(PyExc_TypeError, "a kernel got the wrong number of arguments");
    } else if (!status) {
        Py_BEGIN_ALLOW_THREADS
        status = kernel(args);
        Py_END_ALLOW_THREADS
        if (status) PyErr_NoMemory();
    }
    while (held) PyBuffer_Release(views + --held);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

#define AS_FUNCTION(name, signature)                                                       \
    static PyObject *call_##name(PyObject *self, PyObject *const *objects, Py_ssize_t n) { \
        (void)self;                                                                        \
        return call(active->name, signature, objects, n);                                  \
    }
KERNELS(AS_FUNCTION)

/* Takes the widest instruction set that the processor has, up to `bits`, and returns its name. */
static PyObject *choose(PyObject *self, PyObject *limit) {
    const char *name = "baseline";
    long bits = PyLong_AsLong(limit);
    (void)self;
    if (bits == -1 && PyErr_Occurred()) return NULL;
    active = &kernels_baseline;
#ifdef HAVE_X86
    if (bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        active = &kernels_avx2, name = "avx2";
    if (bits >= 512 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        active = &kernels_avx512, name = "avx512";
#endif
    active->prepare();
    return PyUnicode_FromString(name);
}

#define AS_METHOD(name, signature) {#name, (PyCFunction)(void (*)(void))call_##name, METH_FASTCALL, NULL},
static PyMethodDef methods[] = {
    KERNELS(AS_METHOD)
    {"choose", choose, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
