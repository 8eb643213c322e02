"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser

from setuptools import setup

settings = ConfigParser()
settings.read("settings.ini", encoding="utf-8")
setup(
    author=settings["package"]["author"],
    keywords=settings["package"]["keywords"].split(),
    install_requires=settings["package"]["requirements"].split(),
    extras_require={name: packages.split() for name, packages in settings["extras"].items()},
)
