import os

# Before NumPy loads. The tests' matrices are small, and the threads of a BLAS would only spin on
# the cores that other tests are using, in this process and in each that it starts.
os.environ.setdefault("OMP_NUM_THREADS", "1")
