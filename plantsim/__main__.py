from plantsim.cli import main

main(prog_name="plantsim")
