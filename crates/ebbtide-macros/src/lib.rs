//! The macros of `ebbtide-di`. Use them through that crate, whose front page has an example.

mod bounds;
mod derive;
mod field;
mod hooks;

use proc_macro::TokenStream;
use syn::{DeriveInput, Error, parse_macro_input};

/// Implements `Injectable` and `Hooks` for a struct, from the attributes on its fields.
///
/// | Field | Where its value comes from |
/// | --- | --- |
/// | `#[inject] Handle<T>` | Looked up by type, during construction |
/// | `#[inject("kind:name")] Handle<T>` | Looked up by name, during construction |
/// | Either of those on a `Property<T>` | The same, after the constructor returns |
/// | Either on a `FactoryHandle<T, A>`, or on an `Option` of that or of a `Handle<T>` | `Owner::resolve`, or `resolve_named` |
/// | `#[inject] Vec<Handle<T>>` | All the `T`s, in the order registered |
/// | `#[inject] Context` | The instance's context |
/// | `#[inject(implicit)] Property<T>` | The rule of `Registry::inject` for the field's name, if any |
/// | `#[arg] T` | The factory's argument. Several make a tuple, in the order of the fields |
/// | No attribute | `Default::default()` |
///
/// Add hook methods with [`macro@hooks`]. A generic struct that injects another, as in
/// `Handle<Inner<S>>`, has to state what that one needs of `S`, such as `S: Service`.
#[proc_macro_derive(Injectable, attributes(inject, arg))]
pub fn derive_injectable(input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    derive::injectable(&input).unwrap_or_else(Error::into_compile_error).into()
}

/// Implements only `Hooks`, for a struct whose constructor you write yourself.
///
/// `#[inject]` works as for [`Injectable`] on a `Property`. On any other field, which your
/// constructor has to fill, it declares the dependency for `Registry::validate`.
#[proc_macro_derive(Hooks, attributes(inject))]
pub fn derive_hooks(input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    derive::hooks_only(&input).unwrap_or_else(Error::into_compile_error).into()
}

/// Marks the one `impl` block that holds a type's hooks. They run from top to bottom.
///
/// | Attribute | Receiver | Optional parameter | Returns |
/// | --- | --- | --- | --- |
/// | `#[after_injection]` | `&self` or `&mut self` | `&mut Owner` | Nothing, or a `Result<(), E>` |
/// | `#[before_destruction]` | `&self` | `&mut Disposal` | Nothing |
///
/// The type has to derive [`Injectable`] or [`Hooks`]. If it is generic, the block may ask no more
/// of the parameters than the struct does.
#[proc_macro_attribute]
pub fn hooks(arguments: TokenStream, item: TokenStream) -> TokenStream {
    hooks::expand(arguments.into(), item.into()).unwrap_or_else(Error::into_compile_error).into()
}
