// Triangles fitted to a patch: a thick ring upstream of the cell, named "food". x = rho and y = z.
// gmsh -2 patch.geo

R = 1e4;

Point(1) = {0, 0, 0};
Point(2) = {0, 1, 0};  Point(3) = {1, 0, 0};  Point(4) = {0, -1, 0};
Point(5) = {0, R, 0};  Point(6) = {R, 0, 0};  Point(7) = {0, -R, 0};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};
Line(3) = {4, 7};
Circle(4) = {7, 1, 6};  Circle(5) = {6, 1, 5};
Line(6) = {5, 2};
Curve Loop(1) = {1:6};

// The patch's section. Swept round the axis, this rectangle is a ring.
Point(11) = {0.5, 2, 0};  Point(12) = {1.5, 2, 0};  Point(13) = {1.5, 3, 0};  Point(14) = {0.5, 3, 0};
Line(11) = {11, 12};  Line(12) = {12, 13};  Line(13) = {13, 14};  Line(14) = {14, 11};
Curve Loop(2) = {11:14};

// Both surfaces use loop 2, so their cells meet edge to edge.
Plane Surface(1) = {1, 2};
Plane Surface(2) = {2};

// gmsh saves only what is in a physical group, so the rest of the fluid needs one too.
Physical Surface("fluid") = {1};
Physical Surface("food") = {2};

// Size over r: 0.12 at the cell, rising to 0.7 far away.
Field[1] = MathEval;
Field[1].F = "Sqrt(x^2 + y^2) * (0.7 - 0.58 / (x^2 + y^2 + 1e-6)^0.1)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeMin = 0.1;

// gmsh jiggles nodes by this share of the whole model, which here is large.
Mesh.RandomFactor = 1e-12;
