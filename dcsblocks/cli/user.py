"""dcsblocks user"""

from pathlib import Path
from typing import get_args

import click

from dcsblocks.cli.local import in_state_folder
from dcsblocks.cli.remote import password_file_option, password_of
from dcsblocks.cli.support import parsed_by
from dcsblocks.files.errors import BadInput, did_you_mean
from dcsblocks.gateway.security.users import LevelName, Scrypt, User, Users, check_name

LEVEL = click.Choice(get_args(LevelName), case_sensitive=False)
name_argument = click.argument("name", type=parsed_by("name", check_name))


@click.group()
def user() -> None:
    """Manage who may log in to a controller.

    A change applies at once to a running controller, and closes that user's sessions.
    """


@user.command()
@name_argument
@click.option("--level", type=LEVEL, default="view", show_default=True, help="What the user may write.")
@click.option("--program", is_flag=True, help="A program and not a person: see MODATTR.")
@password_file_option
@in_state_folder
def add(name: str, level: LevelName, program: bool, password_file: Path | None, state: Path) -> None:
    """Add a user."""
    _check_free(Users(state).read(), name)
    scrypt = _new_password(name, password_file)
    with Users(state).edit() as users:
        _check_free(users, name)
        users[name] = User(level=level, program=program, scrypt=scrypt)
    click.echo(f"added {name} as {level} in {state}")


@user.command()
@name_argument
@in_state_folder
def remove(name: str, state: Path) -> None:
    """Remove a user."""
    with Users(state).edit() as users:
        _known(users, name)
        del users[name]
    click.echo(f"removed {name}")


@user.command()
@name_argument
@password_file_option
@in_state_folder
def passwd(name: str, password_file: Path | None, state: Path) -> None:
    """Give a user a new password."""
    _known(Users(state).read(), name)
    scrypt = _new_password(name, password_file)
    with Users(state).edit() as users:
        users[name] = _known(users, name).model_copy(update={"scrypt": scrypt})
    click.echo(f"changed the password of {name}")


@user.command("level")
@name_argument
@click.argument("level", type=LEVEL)
@in_state_folder
def set_level(name: str, level: LevelName, state: Path) -> None:
    """Give a user another level."""
    with Users(state).edit() as users:
        users[name] = _known(users, name).model_copy(update={"level": level})
    click.echo(f"{name} is now {level}")


@user.command("list")
@in_state_folder
def list_users(state: Path) -> None:
    """List the users and their levels."""
    if not (users := Users(state).read()):
        click.echo(f"no users in {state}: add one with `dcsblocks user add`", err=True)
    width = max(map(len, users), default=0)
    for name, found in sorted(users.items()):
        click.echo(f"{name:{width}}  {found.level}{' (program)' if found.program else ''}")


def _new_password(name: str, file: Path | None) -> Scrypt:
    return Scrypt.of(password_of(name, file, new=True) or "")


def _known(users: dict[str, User], name: str) -> User:
    if name not in users:
        raise BadInput(f"there is no user {name}{did_you_mean(name, users)}")
    return users[name]


def _check_free(users: dict[str, User], name: str) -> None:
    if name in users:
        raise BadInput(f"{name} exists already: use `dcsblocks user passwd` or `dcsblocks user level`")
