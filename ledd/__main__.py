from ledd.cli import main

main(prog_name="ledd")
