#include <stdio.h>

#include <greet.h>
#include <tinylist.h>
#ifdef WITH_COLOUR
#include <colour.h>
#endif

int main(void) {
  const char *names[] = {"Nix", "world"};
  for (unsigned i = 0; i < LIST_LENGTH(names); i++) printf("Hello %s, from greet %d\n", names[i], greet_value());
  return 0;
}
