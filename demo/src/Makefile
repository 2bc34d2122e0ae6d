ifdef COLOUR
FLAGS = -DWITH_COLOUR $(shell pkg-config --cflags --libs colour)
endif

greeter: greeter.c
	$(CC) $< -o $@ $(FLAGS) $(shell pkg-config --cflags --libs greet)

install: greeter
	install -D greeter $(out)/bin/greeter
