// The fluid round the cell in unstructured triangles, with x = rho and y = z.
// gmsh -2 graded.geo

// The flow of mode 1 decays only as 1/r, so the mesh goes far out. Sizes in proportion to r make that cheap.
R = 1e5;

Point(1) = {0, 0, 0};
Point(2) = {0, 1, 0};  Point(3) = {1, 0, 0};  Point(4) = {0, -1, 0};
Point(5) = {0, R, 0};  Point(6) = {R, 0, 0};  Point(7) = {0, -R, 0};

// An arc must span less than 180 degrees, so each half circle is two arcs.
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};
Line(3) = {4, 7};
Circle(4) = {7, 1, 6};  Circle(5) = {6, 1, 5};
Line(6) = {5, 2};

Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Surface("fluid") = {1};

// Size over r: 0.15 at the cell, for its boundary layer, rising to 0.6 far away.
Field[1] = MathEval;
Field[1].F = "Sqrt(x^2 + y^2) * (0.6 - 0.45 / (x^2 + y^2 + 1e-6)^0.15)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeMin = 0.1;

// gmsh jiggles nodes by this share of the whole model, which here is large.
Mesh.RandomFactor = 1e-12;
