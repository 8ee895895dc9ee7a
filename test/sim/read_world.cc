// Loads a world with libsdformat, looking for models in a folder, and prints what it found.
#include <iostream>

#include <sdf/Model.hh>
#include <sdf/ParserConfig.hh>
#include <sdf/Physics.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

int main(int, char **argv) {
  sdf::ParserConfig::GlobalConfig().AddURIPath("model://", argv[2]);
  sdf::ParserConfig::GlobalConfig().SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::WARN);
  sdf::Root root;
  const sdf::Errors errors = root.Load(argv[1]);
  for (const auto &error : errors) std::cerr << error << "\n";
  if (!errors.empty()) return 1;
  const sdf::World *world = root.WorldByIndex(0);
  const auto *origin = world->SphericalCoordinates();
  std::cout.precision(12);
  std::cout << "origin " << origin->LatitudeReference().Degree() << " "
            << origin->LongitudeReference().Degree() << " " << origin->ElevationReference() << "\n"
            << "speedup " << world->PhysicsDefault()->RealTimeFactor() << "\n"
            << "wind " << world->WindLinearVelocity().X() << " "
            << world->WindLinearVelocity().Y() << "\n";
  for (uint64_t i = 0; i < world->ModelCount(); ++i) {
    const sdf::Model *model = world->ModelByIndex(i);
    const auto place = model->RawPose().Pos();
    std::cout << model->Name() << " " << place.X() << " " << place.Y() << " " << place.Z() << "\n";
  }
}
