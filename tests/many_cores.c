/* Preloaded, this makes libraries see eight cores, and so start the native threads that they would there. */
int get_nprocs(void) { return 8; }
