from shoudang.cli import OWN_PROCESS, main


def script() -> None:
    main(prog_name="shoudang", obj=OWN_PROCESS)


if __name__ == "__main__":
    script()
