/* PFMG inside CG, on one slab a rank, through hypre's Struct interface with symmetric storage. */
#include <HYPRE_struct_ls.h>
#include <mpi.h>

#define WORLD MPI_COMM_WORLD
#define MAX_ITERATIONS 1000

enum { RELAXATION, NON_GALERKIN, SKIP, SWEEPS }; /* The entries of a setting. */

static double deadline;

int start(void) {
    int rank;
    MPI_Init(NULL, NULL);
    HYPRE_Init();
    MPI_Comm_rank(WORLD, &rank);
    return rank;
}

void stop(void) {
    HYPRE_Finalize();
    MPI_Finalize();
}

double largest(double own) {
    double of_all;
    MPI_Allreduce(&own, &of_all, 1, MPI_DOUBLE, MPI_MAX, WORLD);
    return of_all;
}

/* A setting that is already slower than the best returns zero, at which CG stops. */
static HYPRE_Int cycle(HYPRE_StructSolver pfmg, HYPRE_StructMatrix A, HYPRE_StructVector b, HYPRE_StructVector x) {
    if (deadline > 0 && largest(MPI_Wtime() > deadline)) {
        return HYPRE_StructVectorSetConstantValues(x, 0);
    }
    return HYPRE_StructPFMGSolve(pfmg, A, b, x);
}

static HYPRE_StructSolver new_pfmg(int *setting) {
    HYPRE_StructSolver pfmg;
    HYPRE_StructPFMGCreate(WORLD, &pfmg);
    HYPRE_StructPFMGSetMaxIter(pfmg, 1);
    HYPRE_StructPFMGSetTol(pfmg, 0);
    HYPRE_StructPFMGSetZeroGuess(pfmg);
    HYPRE_StructPFMGSetRelaxType(pfmg, setting[RELAXATION]);
    HYPRE_StructPFMGSetRAPType(pfmg, setting[NON_GALERKIN]);
    HYPRE_StructPFMGSetSkipRelax(pfmg, setting[SKIP]);
    HYPRE_StructPFMGSetNumPreRelax(pfmg, setting[SWEEPS]);
    HYPRE_StructPFMGSetNumPostRelax(pfmg, setting[SWEEPS]);
    return pfmg;
}

/* Returns the iterations, or -1 if it did not converge within `limit` seconds; 0 is no limit.
   hypre's first axis is the fastest. `values` has the diagonal, then the weight below along each axis.
   `u` holds the right-hand side, and then the answer. */
int solve(int ndim, int *low, int *high, double **values, double *u, int *setting, double rtol, double limit) {
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(WORLD, ndim, &grid);
    HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid);

    HYPRE_StructStencil stencil;
    HYPRE_StructStencilCreate(ndim, ndim + 1, &stencil);
    for (int entry = 0; entry <= ndim; entry++) {
        int offset[3] = {0, 0, 0};
        if (entry > 0) {
            offset[entry - 1] = -1;
        }
        HYPRE_StructStencilSetElement(stencil, entry, offset);
    }

    HYPRE_StructMatrix A;
    HYPRE_StructMatrixCreate(WORLD, grid, stencil, &A);
    HYPRE_StructMatrixSetSymmetric(A, 1);
    HYPRE_StructMatrixInitialize(A);
    for (int entry = 0; entry <= ndim; entry++) {
        HYPRE_StructMatrixSetBoxValues(A, low, high, 1, &entry, values[entry]);
    }
    HYPRE_StructMatrixAssemble(A);

    HYPRE_StructVector b, x;
    HYPRE_StructVectorCreate(WORLD, grid, &b);
    HYPRE_StructVectorInitialize(b);
    HYPRE_StructVectorSetBoxValues(b, low, high, u);
    HYPRE_StructVectorAssemble(b);
    HYPRE_StructVectorCreate(WORLD, grid, &x);
    HYPRE_StructVectorInitialize(x);
    HYPRE_StructVectorAssemble(x);

    deadline = limit > 0 ? MPI_Wtime() + limit : 0;
    HYPRE_StructSolver pfmg = new_pfmg(setting);
    HYPRE_StructSolver cg;
    HYPRE_StructPCGCreate(WORLD, &cg);
    HYPRE_StructPCGSetTol(cg, rtol);
    HYPRE_StructPCGSetTwoNorm(cg, 1);
    HYPRE_StructPCGSetMaxIter(cg, MAX_ITERATIONS);
    HYPRE_StructPCGSetLogging(cg, 1);
    HYPRE_StructPCGSetPrecond(cg, cycle, HYPRE_StructPFMGSetup, pfmg);
    HYPRE_StructPCGSetup(cg, A, b, x);
    HYPRE_StructPCGSolve(cg, A, b, x);

    int iterations;
    double residual;
    HYPRE_StructPCGGetNumIterations(cg, &iterations);
    HYPRE_StructPCGGetFinalRelativeResidualNorm(cg, &residual);
    if (HYPRE_GetError() || !(residual <= rtol)) {
        iterations = -1;
    }
    HYPRE_ClearAllErrors();
    HYPRE_StructVectorGetBoxValues(x, low, high, u);

    HYPRE_StructPFMGDestroy(pfmg);
    HYPRE_StructPCGDestroy(cg);
    HYPRE_StructVectorDestroy(x);
    HYPRE_StructVectorDestroy(b);
    HYPRE_StructMatrixDestroy(A);
    HYPRE_StructStencilDestroy(stencil);
    HYPRE_StructGridDestroy(grid);
    return iterations;
}
