// A player's `main`. The runtime's library has none, because with `--linker` the program's object file supplies it.

int uxnc_player_main(int argc, char **argv);

int main(int argc, char **argv) {
    return uxnc_player_main(argc, argv);
}
