from dcsblocks.cli import main

main(prog_name="dcsblocks")
