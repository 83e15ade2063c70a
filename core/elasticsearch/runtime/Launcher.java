import java.io.File;
import java.io.OutputStream;
import java.lang.reflect.Executable;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Runs a node in this process: Launcher PRODUCT HOME FOLDER. The stock start-up refuses root and needs prctl, which
 * Lambda denies. Calls go by name, since the products and their versions differ in packages and signatures.
 */
public final class Launcher {
  private static String root;

  public static void main(String[] args) {
    // The parent holds the other end of standard input, and the system closes that however the parent ends.
    new Thread(() -> {
      try {
        System.in.transferTo(OutputStream.nullOutputStream());
      } catch (java.io.IOException closed) {
        // As good as its end.
      } finally {
        // The node may still be writing, hence more than one try.
        for (int tries = 0; tries < 5 && !remove(new File(args[2])); tries++);
        Runtime.getRuntime().halt(0);
      }
    }).start();
    try {
      start(args[0], Path.of(args[1]), Path.of(args[2], "config"));
      System.out.println("lambent: ready");
    } catch (Throwable error) {
      while (error.getCause() != null) error = error.getCause();
      System.out.println("lambent: failed: " + error);
      Runtime.getRuntime().halt(1);
    }
  }

  private static void start(String product, Path home, Path config) throws Exception {
    root = "org." + product + ".";
    boolean elastic = product.equals("elasticsearch");
    String logs = "common.logging.LogConfigurator";
    if (elastic) {
      call(logs, "configureESLogging");
      call(logs, "setClusterName", "lambent");
    }
    call(logs, "setNodeName", "lambent");
    Object none = Class.forName(root + "common.settings.Settings").getField("EMPTY").get(null);
    Supplier<String> name = () -> "lambent";
    Map<String, String> paths = Map.of("path.home", home.toString());
    Object environment = call("node.InternalSettingsPreparer", "prepareEnvironment", none, paths, config, name);
    call(logs, "configureWithoutConfig", environment.getClass().getMethod("settings").invoke(environment));
    Object[] parts = elastic ? new Object[] {environment, plugins(home)} : new Object[] {environment};
    Class<?> node = Class.forName(root + "node.Node");
    var create = Arrays.stream(node.getConstructors()).filter(each -> each.getParameterCount() == parts.length);
    node.getMethod("start").invoke(create.findFirst().orElseThrow().newInstance(parts));
  }

  private static Object plugins(Path home) throws Exception {
    String loader = "plugins.PluginsLoader";
    Set<?> modules = (Set<?>) call(loader, "loadModulesBundles", home.resolve("modules"), false);
    Set<?> plugins = (Set<?>) call(loader, "loadPluginsBundles", home.resolve("plugins"), false);
    return call(loader, "createPluginsLoader", modules, plugins, Map.of(), false);
  }

  private static boolean remove(File file) {
    File[] children = Files.isSymbolicLink(file.toPath()) ? null : file.listFiles();
    if (children != null) for (File child : children) remove(child);
    return file.delete();
  }

  /** Calls the static method that takes the most of these arguments: later versions have added some. */
  private static Object call(String type, String name, Object... args) throws Exception {
    Method method = Arrays.stream(Class.forName(root + type).getMethods())
        .filter(each -> each.getName().equals(name) && each.getParameterCount() <= args.length)
        .max(java.util.Comparator.comparingInt(Executable::getParameterCount))
        .orElseThrow(() -> new NoSuchMethodException(type + "." + name));
    return method.invoke(null, Arrays.copyOf(args, method.getParameterCount()));
  }
}
